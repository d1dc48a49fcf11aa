@#define open = 1
@#if opne // <- 'opne' is not defined. Did you mean 'open'?
@#endif
