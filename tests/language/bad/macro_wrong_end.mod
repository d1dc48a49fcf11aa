@#for k in 1:2
@#endif // <- The @#for of line 1 is still open
