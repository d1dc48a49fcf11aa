@#defin a = 1 // <- Did you mean 'define'?
