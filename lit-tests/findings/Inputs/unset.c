int x;

int pick(int c) {
  int *p;
  if (c)
    p = &x;
  return /* é */ *p;
}

int main(int count, char **words) { return pick(count); }
