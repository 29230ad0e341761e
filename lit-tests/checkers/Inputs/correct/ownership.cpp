// Everyday C++17: smart pointers, classes, exceptions and callbacks.
#include "twin.h"
#include <any>
#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <variant>
#include <vector>

namespace {

struct Shape {
  virtual ~Shape() = default;
  virtual int area() const = 0;
};

struct Square : Shape {
  explicit Square(int side) : side(new int(side)) {}
  ~Square() override { delete side; }
  int area() const override { return *side * *side; }
  int *side;
};

struct Named {
  virtual ~Named() = default;
  std::string name = "a name that does not fit in the string";
};

struct Dot : Named, Shape {
  int area() const override { return 0; }
};

std::unique_ptr<Shape> make_shape(int n) {
  if (n % 2)
    return std::make_unique<Square>(n);
  return std::make_unique<Dot>();
}

struct Tree : std::enable_shared_from_this<Tree> {
  void adopt(std::shared_ptr<Tree> child) {
    child->parent = shared_from_this();
    children.push_back(std::move(child));
  }
  std::weak_ptr<Tree> parent;
  std::vector<std::shared_ptr<Tree>> children;
};

class Buffer {
public:
  explicit Buffer(size_t size) : size(size), bytes(new char[size]()) {}
  Buffer(const Buffer &other) : Buffer(other.size) { memcpy(bytes, other.bytes, size); }
  Buffer(Buffer &&other) noexcept : size(other.size), bytes(std::exchange(other.bytes, nullptr)) {}
  Buffer &operator=(Buffer other) {
    std::swap(size, other.size);
    std::swap(bytes, other.bytes);
    return *this;
  }
  ~Buffer() { delete[] bytes; }
  size_t size;
  char *bytes;
};

struct Counted {
  void retain() { references.fetch_add(1, std::memory_order_relaxed); }
  void release() {
    if (references.fetch_sub(1, std::memory_order_acq_rel) == 1)
      delete this;
  }
  std::atomic<int> references{1};
  int value = 0;
};

struct Failure : std::runtime_error {
  using runtime_error::runtime_error;
};

void require(bool condition) {
  if (!condition)
    throw Failure("it does not hold");
}

struct Picky {
  explicit Picky(int n) : first(std::make_unique<int>(n)) { require(n != 3); }
  std::unique_ptr<int> first;
};

struct Link {
  std::unique_ptr<Link> next;
};

} // namespace

PROGRAM(factory) { show(make_shape(n)->area()); }

PROGRAM(second_base) {
  Shape *shape = new Dot;
  if (auto *named = dynamic_cast<Named *>(shape))
    show(named->name[0]);
  delete shape;
}

PROGRAM(shared_copies) {
  auto first = std::make_shared<int>(n);
  std::vector<std::shared_ptr<int>> copies(3, first);
  first.reset();
  copies.pop_back();
  show(*copies[0]);
}

PROGRAM(weak_observer) {
  std::shared_ptr<int> owner(new int(n));
  std::weak_ptr<int> observer = owner;
  if (n > 4)
    owner.reset();
  if (auto locked = observer.lock())
    show(*locked);
}

PROGRAM(parents_and_children) {
  auto root = std::make_shared<Tree>();
  root->adopt(std::make_shared<Tree>());
  show(root->children[0]->parent.lock()->children.size());
}

PROGRAM(custom_deleters) {
  std::unique_ptr<char, decltype(&free)> text(strdup("text"), free);
  std::shared_ptr<int> values(new int[4](), [](int *it) { delete[] it; });
  std::shared_ptr<int> third(values, values.get() + 2);
  values = nullptr;
  show(*third + (text ? *text : 0));
}

PROGRAM(copy_and_swap) {
  Buffer a(n + 1), b = a;
  a = b;
  b = Buffer(2);
  Buffer c = std::move(a);
  show(b.bytes[0] + c.bytes[0]);
}

PROGRAM(intrusive_count) {
  auto *counted = new Counted;
  if (n > 2)
    counted->retain();
  if (n > 2)
    counted->release();
  show(counted->value);
  counted->release();
}

PROGRAM(cleanup_and_rethrow) {
  try {
    int *value = new int(n);
    try {
      require(n < 5);
    } catch (...) {
      delete value;
      throw;
    }
    delete value;
  } catch (const std::exception &error) {
    show(error.what()[0]);
  }
}

PROGRAM(constructor_throws) {
  Picky *picky = nullptr;
  try {
    picky = new Picky(n);
    show(*picky->first);
  } catch (const Failure &) {
  }
  delete picky;
}

PROGRAM(library_throws) {
  auto values = std::make_unique<std::vector<int>>(3);
  try {
    show(values->at(n) + std::stoi(n ? "1" : "x"));
  } catch (const std::logic_error &) {
    show(values->size());
  }
}

PROGRAM(stored_callbacks) {
  std::vector<std::function<int()>> callbacks;
  {
    auto state = std::make_shared<int>(n);
    callbacks.push_back([state] { return ++*state; });
    callbacks.push_back([&n] { return n; });
  }
  for (auto &callback : callbacks)
    show(callback());
}

PROGRAM(optional_and_variant) {
  std::optional<std::string> name;
  if (n % 2)
    name = std::string(30, 'n');
  std::variant<int, std::string, std::unique_ptr<int>> value = name.value_or("none");
  if (n > 5)
    value = std::make_unique<int>(n);
  if (auto *owner = std::get_if<2>(&value))
    show(**owner);
}

PROGRAM(any_value) {
  std::any value = std::string(30, 'a'), copy = value;
  value = n;
  show(std::any_cast<std::string &>(copy)[0]);
}

PROGRAM(chain_of_owners) {
  std::unique_ptr<Link> head;
  for (int i = 0; i < n; i++)
    head.reset(new Link{std::move(head)});
  while (head)
    head = std::move(head->next);
}

PROGRAM(array_of_objects) {
  auto *names = new Named[n + 1];
  show(names[n].name[0]);
  delete[] names;
}

PROGRAM(worker_thread) {
  std::mutex mutex;
  int *result = nullptr;
  std::thread worker([&] {
    std::lock_guard<std::mutex> lock(mutex);
    result = new int(n);
  });
  worker.join();
  show(*result);
  delete result;
}
