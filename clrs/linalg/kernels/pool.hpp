// Threads that share out numbered tasks, each thread with scratch memory that it keeps.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#include "layout.hpp"

namespace clrs {

// Memory that is reused from call to call, since fresh pages cost more than packing into them.
class Scratch {
 public:
  template <class T>
  T* reserve(Index count) {
    const std::size_t bytes = std::size_t(count) * sizeof(T) + 64;
    if (bytes > size_) {
      memory_.reset();
      size_ = 0;
      memory_.reset(new char[bytes + bytes / 4]);
      size_ = bytes + bytes / 4;
    }
    char* start = memory_.get() + -reinterpret_cast<std::uintptr_t>(memory_.get()) % 64;
#ifdef __SANITIZE_ADDRESS__  // or the spare room would hide a request that is too small
    ASAN_POISON_MEMORY_REGION(memory_.get(), size_);
    ASAN_UNPOISON_MEMORY_REGION(start, bytes - 64);
#endif
    return reinterpret_cast<T*>(start);
  }

 private:
  std::unique_ptr<char[]> memory_;
  std::size_t size_ = 0;
};

class Pool;

// One thread's handle. Only the calling thread's, outside any task, can spread work further.
struct Worker {
  using Task = std::function<void(Worker&, Index)>;

  Pool* pool = nullptr;
  Scratch plan, packed, tiles, copy;

  int threads() const;
  // Runs task(worker, i) for all i < count; cost is their total, in rough nanoseconds.
  void each(Index count, double cost, const Task& task);

  // Runs work(worker, first, last) on pieces of 0 .. count.
  template <class Work>
  void ranges(Index count, double cost_each, Work&& work) {
    const Index step = Index(10000 / (cost_each + 1)) + 1;
    each((count + step - 1) / step, count * cost_each, [&](Worker& worker, Index i) {
      work(worker, i * step, (i + 1) * step < count ? (i + 1) * step : count);
    });
  }

  // Like each, for tasks of unequal cost that can use several threads themselves.
  void batch(const std::vector<double>& costs, const Task& task);
};

class Pool {
 public:
  explicit Pool(int threads);
  ~Pool();

  int threads() const { return threads_; }
  Worker& caller() { return workers_[0]; }
  void run(Index count, const Worker::Task& task);

 private:
  void serve(Worker& worker);
  void take_tasks(Worker& worker);

  int threads_;
  std::vector<Worker> workers_;
  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable wake_;
  const Worker::Task* task_ = nullptr;
  Index count_ = 0;
  std::exception_ptr failure_;
  std::atomic<Index> round_{0}, next_{0};
  std::atomic<int> busy_{0}, sleeping_{0};
  std::atomic<bool> open_{false}, closing_{false};
};

// A forked child has none of its parent's threads, and would wait for them for ever. So it
// abandons the pool that it inherited, and starts its own.
class ForkSafePool {
 public:
  explicit ForkSafePool(int threads) : threads_(threads) {}
  ~ForkSafePool() { abandon_if_inherited(); }

  Worker& caller();

 private:
  void abandon_if_inherited();

  int threads_;
  Index forks_ = 0;
  std::unique_ptr<Pool> pool_;
};

}  // namespace clrs
