#pragma once

namespace corpus {

/// From now on `new` cuts from one block of malloc's while that lasts, and never reuses it.
void use_own_new();

}  // namespace corpus
