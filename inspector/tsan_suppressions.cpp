// Debian's gRPC is not built for ThreadSanitizer, which therefore sees its calls to malloc, memcpy
// and close but none of its locks. Only calls made by those libraries themselves are ignored: a
// `race:` rule would match any stack that passes through gRPC, and so hide our own handlers.

// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" const char* __tsan_default_suppressions() {
  return "called_from_lib:libgrpc.so\n"
         "called_from_lib:libgrpc++.so\n"
         "called_from_lib:libgpr.so\n";
}
