// The twins in C++ of all four checkers. They share a file, because the headers take most of the time.
#include "other.h"
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace {

struct Source {
  virtual ~Source() = default;
  virtual int *get() { return &value; }
  int value = 0;
};

struct Empty : Source {
  int *get() override { return nullptr; }
};

} // namespace

TWIN(null_from_virtual_call) {
  BUGGY(Empty) FIXED(Source) object;
  Source &source = object;
  show(*source.get()); // null-dereference
}

TWIN(null_in_vector) {
  std::vector<int *> values{&n};
  values.push_back(BUGGY(nullptr) FIXED(&n));
  show(*values.back()); // null-dereference
}

TWIN(null_from_missing_key) {
  std::map<int, int *> values{{1, &n}};
  show(*values[BUGGY(2) FIXED(1)]); // null-dereference
}

TWIN(null_after_move) {
  auto first = std::make_unique<Source>();
  auto second = std::move(first);
  show(BUGGY(first) FIXED(second)->value); // null-dereference
}

TWIN(null_from_failed_cast) {
  BUGGY(Source) FIXED(Empty) object;
  Source *source = &object;
  show(dynamic_cast<Empty *>(source)->value); // null-dereference
}

static void check(int n) {
  if (n == 5)
    throw n;
}

TWIN(leak_by_exception) {
  try {
    int *p = new int(n); // leak
    FIXED(std::unique_ptr<int> owner(p);)
    check(n);
    BUGGY(delete p;)
  } catch (int) {
  }
}

namespace {

struct Base {
  virtual void run() {}
  FIXED(virtual) ~Base() {}
};

struct Buffered : Base {
  ~Buffered() { delete[] bytes; }
  char *bytes = new char[8];
};

} // namespace

TWIN(leak_without_virtual_destructor) {
  Buffered buffered;
  Base *base = new (malloc(sizeof(Buffered))) Buffered; // leak
  base->~Base();
  free(base);
}

namespace {

struct Taker {
  virtual void take(int *value) { delete value; }
};

struct Dropper : Taker {
  void take(int *value) override {}
};

} // namespace

TWIN(leak_through_virtual_call) {
  BUGGY(Dropper) FIXED(Taker) object;
  Taker &taker = object;
  taker.take(new int); // leak
}

TWIN(leak_in_vector) {
  std::vector<int *> values;
  values.push_back(new int(n)); // leak
  FIXED(delete values[0];)
}

TWIN(leak_in_map) {
  std::map<int, int *> values;
  values[1] = new int(n); // leak
  FIXED(delete values[1];)
  values.erase(1);
}

TWIN(leak_after_release) {
  auto owner = std::make_unique<int>(n); // leak
  owner.BUGGY(release) FIXED(reset)();
}

struct Peer {
  std::BUGGY(shared_ptr) FIXED(weak_ptr)<Peer> other;
};

TWIN(leak_of_cycle) {
  auto peer = std::make_shared<Peer>(); // leak
  peer->other = peer;
}

static const int &larger(BUGGY(int a) FIXED(const int &a), const int &b) { return a > b ? a : b; }

TWIN(returned_reference) {
  show(larger(n, 3)); // use-after-return
}

static std::function<int()> counter(int start) {
  return [BUGGY(&) start] { return start; }; // use-after-return
}

TWIN(captured_local) { show(counter(n)()); }

static std::string_view short_name() {
  FIXED(static) std::string name = "short";
  return name;
}

TWIN(view_of_local_string) {
  show(short_name()[0]); // use-after-return
}

static void collect(std::vector<int *> &values) {
  FIXED(static) int value = 1;
  values.push_back(&value);
}

TWIN(local_in_vector) {
  std::vector<int *> values;
  collect(values);
  show(*values[0]); // use-after-return
}

static void collect(std::list<int *> &values) {
  FIXED(static) int value = 1;
  values.push_front(&value);
}

TWIN(local_in_list) {
  std::list<int *> values;
  collect(values);
  show(*values.front()); // use-after-return
}

namespace {

struct Temporary : Source {
  int *get() override {
    int copy = value;
    return other_same(&copy);
  }
};

} // namespace

TWIN(local_from_virtual_call) {
  BUGGY(Temporary) FIXED(Source) object;
  Source &source = object;
  show(*source.get()); // use-after-return
}

struct Reader {
  const int &value;
};

static Reader reader_of(BUGGY(int) FIXED(const int &) value) { return Reader{value}; }

TWIN(local_in_reference_member) {
  show(reader_of(n).value); // use-after-return
}

TWIN(delete_of_array) {
  int *p = new int[4];
  delete FIXED([]) p; // bad-free
}

TWIN(array_delete_of_object) {
  int *p = new int;
  delete BUGGY([]) p; // bad-free
}

TWIN(free_of_new) {
  int *p = new int;
  BUGGY(free(p)) FIXED(delete p); // bad-free
}

TWIN(delete_of_malloc) {
  int *p = other_make();
  BUGGY(delete p) FIXED(free(p)); // bad-free
}

TWIN(owner_of_array) {
  std::unique_ptr<int FIXED([])> owner(new int[4]);
  owner.reset(); // bad-free
}

TWIN(delete_through_virtual_call) {
  BUGGY(Taker) FIXED(Dropper) object;
  Taker &taker = object;
  taker.take(&n); // bad-free
}

TWIN(delete_from_vector) {
  std::vector<int *> values{new int, BUGGY(&n) FIXED(new int)};
  for (int *value : values)
    delete value; // bad-free
}

TWIN(delete_of_placed_object) {
  alignas(int) char room[sizeof(int)];
  int *p = new BUGGY((room)) int;
  delete p; // bad-free
}
