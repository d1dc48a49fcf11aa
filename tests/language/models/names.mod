/* Python's keywords, names that differ only by case, TeX names, labels, tags,
   and all three kinds of comment; */
VAR lambda $\lambda_{\%}$ (long_name='Shadow price; 100% // real'), in, is
    pi Pi E i;   % var ghost;
varexo del ${\varepsilon}$ (long_name='Taste', units='points') e;
parameters beta, gamma Gamma None;
beta = .5; gamma = 2.5e-1; Gamma = 1d-1;
None = -2^2 + 2^-1*9;
model(linear);
  [name='Euler equation', source='ours']
  lambda = beta*lambda(1) + del;
  in - gamma*in(-1) - lambda;
  is = Gamma*is(-1) + in /* inline */ + e;
  pi = None*pi(-1) + is;
  Pi = 2*pi;
  E = Pi(+1);
  i = E - -pi(0);
end;
SHOCKS;
  VAR del; STDERR 2;
END;
Stoch_Simul(ORDER=1, IRF=0, NoPrint);
