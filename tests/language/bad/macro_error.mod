@#error "choose a rule" // <- the file stops itself: choose a rule
