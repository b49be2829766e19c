/* Runs an SQL script, once a round, against a new database in memory, and prints every row. A
 * statement that fails prints its error and the script goes on, so that error paths run too. */
#include "driver.h"
#include "rounds.h"
#include "sqlite3.h"

static char *read_script(const char *path) {
  FILE *file = fopen(path, "r");
  require(file != NULL, "cannot open the script");
  char *text = NULL;
  size_t capacity = 0;
  require(getdelim(&text, &capacity, '\0', file) > 0, "cannot read the script");
  fclose(file);
  return text;
}

static void print_rows(sqlite3_stmt *statement) {
  while (sqlite3_step(statement) == SQLITE_ROW) {
    int columns = sqlite3_column_count(statement);
    for (int i = 0; i < columns; i++) {
      const char *text = (const char *)sqlite3_column_text(statement, i);
      printf("%s%c", text ? text : "NULL", i + 1 < columns ? '|' : '\n');
    }
  }
}

static void run_script(const char *script) {
  sqlite3 *database;
  require(sqlite3_open(":memory:", &database) == SQLITE_OK, "cannot open a database");
  while (*script) {
    sqlite3_stmt *statement;
    if (sqlite3_prepare_v2(database, script, -1, &statement, &script) != SQLITE_OK)
      require(0, sqlite3_errmsg(database));
    if (statement == NULL)
      continue;
    print_rows(statement);
    if (sqlite3_finalize(statement) != SQLITE_OK)
      printf("error: %s\n", sqlite3_errmsg(database));
  }
  require(sqlite3_close(database) == SQLITE_OK, "cannot close the database");
}

int main(int argc, char **argv) {
  require(argc == 3, "usage: sqlite SCRIPT ROUNDS");
  char *script = read_script(argv[1]);
  for (int remaining = atoi(argv[2]); remaining > 0; remaining--) {
    start_round();
    run_script(script);
  }
  finish_rounds();
  free(script);
  return 0;
}
