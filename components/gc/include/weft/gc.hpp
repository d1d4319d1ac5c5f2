#pragma once

// A precise, non-moving, parallel collector, generational and incremental for types that opt in.
// Start with heap.hpp.

#include <weft/core/detail/language.hpp>
#include <weft/gc/array.hpp>
#include <weft/gc/atomic_ptr.hpp>
#include <weft/gc/dynamic_type.hpp>
#include <weft/gc/ephemeron.hpp>
#include <weft/gc/external_memory.hpp>
#include <weft/gc/field.hpp>
#include <weft/gc/future.hpp>
#include <weft/gc/future_state.hpp>
#include <weft/gc/globals.hpp>
#include <weft/gc/heap.hpp>
#include <weft/gc/heap_options.hpp>
#include <weft/gc/mutator.hpp>
#include <weft/gc/ptr.hpp>
#include <weft/gc/root.hpp>
#include <weft/gc/root_source.hpp>
#include <weft/gc/root_stack.hpp>
#include <weft/gc/scratch.hpp>
#include <weft/gc/string.hpp>
#include <weft/gc/tracer.hpp>
#include <weft/gc/version.hpp>
#include <weft/gc/weak.hpp>
#include <weft/gc/weak_map.hpp>
#include <weft/gc/with_tail.hpp>
