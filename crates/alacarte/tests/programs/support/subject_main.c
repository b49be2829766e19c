// The main of subject.h, for cases written in IR.
#include "subject.h"
