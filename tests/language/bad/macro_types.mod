@#define a = "x" + 1 // <- the types of its parts do not fit
