var y pi;
varexo e u;
parameters rho;
rho = 0.5;
pac_model(model_name=pac, discount=rho); // <- pac_model is not supported
