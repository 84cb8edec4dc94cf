#include "pool.hpp"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <numeric>
#include <utility>

#include "floating_point.hpp"

namespace clrs {
namespace {

// Below this many nanoseconds, handing work to another thread costs more than it saves.
constexpr double kWorthSharing = 15000;
// Calls from Python follow each other within this time, and waking a thread takes long.
constexpr std::chrono::microseconds kStayAwake{500};

Index forks = 0;  // that led to this process
[[maybe_unused]] const int counting_forks = pthread_atfork(nullptr, nullptr, [] { ++forks; });

}  // namespace

int Worker::threads() const { return pool ? pool->threads() : 1; }

void Worker::each(Index count, double cost, const Task& task) {
  if (threads() > 1 && count > 1 && cost > kWorthSharing) return pool->run(count, task);
  for (Index i = 0; i < count; ++i) task(*this, i);
}

void Worker::batch(const std::vector<double>& costs, const Task& task) {
  const Index count = Index(costs.size());
  double total = std::accumulate(costs.begin(), costs.end(), 0.0);
  // Neighbouring cheap tasks are joined, and the dearest groups go first.
  struct Group {
    Index first, last;
    double cost;
  };
  std::vector<Group> groups;
  for (Index i = 0; i < count; ++i) {
    if (groups.empty() || groups.back().cost + costs[i] > kWorthSharing / 2)
      groups.push_back({i, i, 0});
    groups.back().last = i + 1;
    groups.back().cost += costs[i];
  }
  std::stable_sort(groups.begin(), groups.end(),
                   [](const Group& a, const Group& b) { return a.cost > b.cost; });
  auto run_group = [&](Worker& worker, Index g) {
    for (Index i = groups[g].first; i < groups[g].last; ++i) task(worker, i);
  };
  // A task that is more than one thread's share gets all the threads to itself.
  Index alone = 0;
  for (; alone < Index(groups.size()) && groups[alone].cost * threads() > 1.1 * total; ++alone) {
    run_group(*this, alone);
    total -= groups[alone].cost;
  }
  each(Index(groups.size()) - alone, total,
       [&](Worker& worker, Index g) { run_group(worker, alone + g); });
}

Pool::Pool(int threads) : threads_(threads), workers_(threads) { workers_[0].pool = this; }

Pool::~Pool() {
  {
    std::lock_guard<std::mutex> lock(mutex_);
    closing_ = true;
    ++round_;
  }
  wake_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void Pool::run(Index count, const Worker::Task& task) {
  while (Index(helpers_.size()) + 1 < std::min<Index>(threads_, count))
    helpers_.emplace_back(&Pool::serve, this, std::ref(workers_[helpers_.size() + 1]));
  task_ = &task;
  count_ = count;
  next_ = 0;
  open_ = true;
  ++round_;
  if (sleeping_ > 0) {
    std::lock_guard<std::mutex> lock(mutex_);
    wake_.notify_all();
  }
  caller().pool = nullptr;
  take_tasks(caller());
  caller().pool = this;
  // Helpers that have not joined by now are not waited for, so a busy machine costs little.
  open_ = false;
  while (busy_ > 0) std::this_thread::yield();
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Pool::take_tasks(Worker& worker) {
  try {
    for (Index i; (i = next_++) < count_;) (*task_)(worker, i);
  } catch (...) {
    std::lock_guard<std::mutex> lock(mutex_);
    failure_ = std::current_exception();
  }
}

void Pool::serve(Worker& worker) {
  const DefaultFloatingPoint environment;
  for (Index seen = 0;;) {
    const auto bedtime = std::chrono::steady_clock::now() + kStayAwake;
    while (round_ == seen && std::chrono::steady_clock::now() < bedtime) std::this_thread::yield();
    if (round_ == seen) {
      std::unique_lock<std::mutex> lock(mutex_);
      ++sleeping_;
      wake_.wait(lock, [&] { return round_ != seen; });
      --sleeping_;
    }
    seen = round_;
    if (closing_) return;
    ++busy_;
    if (open_) take_tasks(worker);
    --busy_;
  }
}

Worker& ForkSafePool::caller() {
  abandon_if_inherited();
  if (!pool_) pool_ = std::make_unique<Pool>(threads_);
  return pool_->caller();
}

void ForkSafePool::abandon_if_inherited() {
  if (std::exchange(forks_, forks) != forks) static_cast<void>(pool_.release());
}

}  // namespace clrs
