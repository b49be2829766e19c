// An array's scope opens, a hot loop runs, the scope closes, and the freed stack is used again.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = b;
  for (u32 pass = 0; pass < 4; pass++) {
    u32 rows = 2 + a % 3 + pass, columns = 4 + 60 * pass;
    u64 grid[rows][columns];
    memset(grid, pass, sizeof grid);
    for (u32 i = 0; i <= trips / 4; i++)
      grid[i & 1][i & 3] += MIX(digest, grid[rows - 1][i & 3]);
    digest = churn(digest + grid[0][0], 3);
  }
  return digest;
}
