// A this-adjusting thunk under multiple inheritance, a dynamic_cast across bases, and pointers to members.
// RUN: %S/Inputs/check %s %t

extern "C" void MAYALIAS(const void *, const void *);
static int decoy, written, chosen;
struct Reader {
  int *in = &decoy;
  virtual int *source() { return &decoy; }
  virtual ~Reader() = default;
};
struct Writer {
  int *out = &decoy;
  virtual void accept(int *) {}
  virtual ~Writer() = default;
};
struct Stream : Reader, Writer {
  int *source() override { return in; }
  void accept(int *p) override { in = p; }
};
__attribute__((noinline)) void send(Writer *w, int *p) { w->accept(p); }
__attribute__((noinline)) Reader *across(Writer *w) { return dynamic_cast<Reader *>(w); }
__attribute__((noinline)) int *invoke(Reader *r, int *(Reader::*method)()) { return (r->*method)(); }
__attribute__((noinline)) void assign(Stream &s, int *Stream::*field, int *p) { s.*field = p; }
int main() {
  Stream s;
  send(&s, &written);
  MAYALIAS(s.in, &written);
  MAYALIAS(across(&s), static_cast<Reader *>(&s));
  MAYALIAS(invoke(&s, &Reader::source), &written);
  assign(s, &Stream::out, &chosen);
  MAYALIAS(s.out, &chosen);
  return 0;
}
