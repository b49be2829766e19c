// Carries debug records through instruction selection.
//
// Left to itself, that moves a record up to its operand's definition, or drops it with a node that it
// has rewritten. So each operand travels as a use, and the record is made anew in the machine code.

#ifndef ALACARTE_CARRIERS_H
#define ALACARTE_CARRIERS_H

#include "llvm/CodeGen/TargetPassConfig.h"

namespace alacarte {

// It concerns the records whose location is marked as implicit code.
void addCarriers(llvm::TargetPassConfig &config);

} // namespace alacarte

#endif
