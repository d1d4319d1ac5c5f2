#pragma once

#include <weft/channels/semaphore.hpp>

#include <mutex>

#include "connection.hpp"

namespace postgres {

/// At most `size` connections, opened when first needed and shared by any number of tasks, which
/// wait their turns in order. It must outlive its leases.
class Pool {
 public:
  /// One connection, for the statements of a transaction. When the lease ends, the connection goes
  /// back; or it is closed if a transaction is still open, which rolls that back.
  class Lease {
   public:
    Lease(Lease&& other) noexcept
        : pool_(std::exchange(other.pool_, nullptr)), connection_(std::move(other.connection_)) {}
    ~Lease();

    Connection* operator->() noexcept { return &*connection_; }

   private:
    friend Pool;
    explicit Lease(Pool& pool) noexcept : pool_(&pool) {}

    Pool* pool_;
    std::optional<Connection> connection_;
  };

  Pool(std::string settings, std::size_t size);

  weft::Co<Result<Lease>> async_lease();
  Result<Lease> lease() { return run_to_end(async_lease()); }

  /// `Connection::async_query` on any connection. A deadline covers the wait for one too.
  weft::Co<Result<Rows>> async_query(std::string sql, Row parameters);
  Result<Rows> query(std::string sql, Row parameters = {});

 private:
  std::optional<Connection> take_idle();

  const std::string settings_;
  weft::Semaphore places_;
  std::mutex mutex_;  // guards `idle_`
  std::vector<Connection> idle_;
};

}  // namespace postgres
