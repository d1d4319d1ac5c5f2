#pragma once

namespace weft::testing {

/// From now on `waitid` is as on macOS: asked for children that have ended, it also reports those
/// that are stopped.
void imitate_darwin_waitid() noexcept;
/// How often it has done so.
int stops_reported_by_waitid() noexcept;

}  // namespace weft::testing
