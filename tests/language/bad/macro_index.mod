@#define a = [1, 2][3] // <- index 3 is outside 1 to 2
