var y pi // <- a semicolon seems to be missing before 'varexo'
varexo e u;
