#include "twin.h"

struct Owner {
  int *value = new int(0);
  Owner() = default;
  Owner(const Owner &other) : value(BUGGY(other.value) FIXED(new int(*other.value))) {}
  ~Owner() {
    delete value; // double-free
  }
};

TWIN(shallow_copy) {
  Owner first;
  Owner second(first);
}

struct Holder {
  int *value = new int(0);
  ~Holder() { delete value; }
};

struct Sink {
  virtual void take(int *value) {}
};

struct Deleter : Sink {
  void take(int *value) override { delete value; }
};

static void give(Sink &sink, int *value) { sink.take(value); }

static void check(int n) {
  if (n == 5)
    throw n;
}

TWIN(deleted) {
  int *p = new int(n);
  if (n > 10)
    delete p;
  if (BUGGY(n > 5) FIXED(n < 5))
    show(*p); // use-after-free
}

TWIN(deleted_array) {
  int *values = new int[4]();
  delete[] values;
  FIXED(values = nullptr;)
  delete[] values; // double-free
}

TWIN(destructor) {
  int *borrowed;
  {
    Holder holder;
    borrowed = holder.value;
    FIXED(holder.value = nullptr;)
  }
  show(*borrowed); // use-after-free
}

TWIN(virtual_call) {
  Sink sink;
  Deleter deleter;
  int *a = new int(1), *b = new int(2);
  give(sink, a);
  give(deleter, b);
  show(*BUGGY(b) FIXED(a)); // use-after-free
}

TWIN(handler) {
  int *p = new int(n);
  try {
    BUGGY(delete p;)
    check(n);
    FIXED(delete p;)
  } catch (int) {
    delete p; // double-free
  }
}
