// The strong definitions of weak_overridden_by_object.c.
unsigned scale(unsigned value) { return value * 5; }
const unsigned offsets[2] = {70, 900};
unsigned step(unsigned value) { return value + 3; }
