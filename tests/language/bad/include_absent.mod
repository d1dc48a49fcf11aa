@#include "absent.inc" // <- cannot include
