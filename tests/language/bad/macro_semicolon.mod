@#define a = 1; // <- A directive takes no semicolon
