#include "pool.hpp"

#include <stdexcept>

namespace postgres {

Pool::Pool(std::string settings, std::size_t size)
    : settings_(std::move(settings)), places_(size, "database connections") {
  if (size == 0) throw std::invalid_argument("a pool needs at least one connection");
  idle_.reserve(size);
}

Pool::Lease::~Lease() {
  if (!pool_) return;
  if (connection_ && connection_->is_reusable()) {
    const std::lock_guard held(pool_->mutex_);
    pool_->idle_.push_back(std::move(*connection_));
  }
  connection_.reset();
  pool_->places_.release();
}

std::optional<Connection> Pool::take_idle() {
  const std::lock_guard held(mutex_);
  if (idle_.empty()) return std::nullopt;
  Connection newest = std::move(idle_.back());
  idle_.pop_back();
  return newest;
}

weft::Co<Result<Pool::Lease>> Pool::async_lease() {
  const weft::Result<void> place = co_await places_.async_acquire();
  if (!place) co_return failure(place.error());
  Lease lease(*this);
  // The server may have closed some while they were idle.
  while ((lease.connection_ = take_idle())) {
    if (lease->is_reusable()) co_return lease;
  }
  Result<Connection> opened = co_await Connection::async_open(settings_);
  if (!opened) co_return std::unexpected(std::move(opened.error()));
  lease.connection_ = std::move(*opened);
  co_return lease;
}

weft::Co<Result<Rows>> Pool::async_query(std::string sql, Row parameters) {
  Result<Lease> leased = co_await async_lease();
  if (!leased) co_return std::unexpected(std::move(leased.error()));
  co_return co_await (*leased)->async_query(std::move(sql), std::move(parameters));
}

Result<Rows> Pool::query(std::string sql, Row parameters) {
  Result<Lease> leased = lease();
  if (!leased) return std::unexpected(std::move(leased.error()));
  return (*leased)->query(std::move(sql), std::move(parameters));
}

}  // namespace postgres
