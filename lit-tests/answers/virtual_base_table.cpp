// A virtual call on a fully built object must not reach the entry of the table that its base class had during construction.
// RUN: %S/Inputs/check %s %t
struct Rule {
  virtual int apply(int) const = 0;
  virtual ~Rule() {}
};
struct Up : Rule {
  int apply(int v) const override { return v + 1; }
};
struct Down : Rule {
  int apply(int v) const override { return v - 1; }
};

int main() {
  Rule *a = new Up, *b = new Down;
  int x = a->apply(0); // CALLS: Up::apply
  int y = b->apply(0); // CALLS: Down::apply
  delete a;
  delete b;
  return x + y;
}
