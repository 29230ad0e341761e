// SQLite is a library. This makes it a whole program, which runs its argument on an in-memory database.
#include "sqlite3.h"
#include <stdio.h>

static int row(void *out, int n, char **cells, char **names) {
  for (int i = 0; i < n; i++)
    fprintf(out, "%s%c", cells[i] ? cells[i] : "", i + 1 < n ? '|' : '\n');
  return 0;
}

int main(int argc, char **argv) {
  sqlite3 *db;
  return argc != 2 || sqlite3_open(":memory:", &db) || sqlite3_exec(db, argv[1], row, stdout, 0) || sqlite3_close(db);
}
