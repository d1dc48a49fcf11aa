@#include "include_of_itself.mod" // <- Does a file include itself?
