@#if 1 // <- this @#if has no @#endif
