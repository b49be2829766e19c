/* Runs a Lua script. Its one argument is the number of rounds, which it marks with start_round(). */
#include "driver.h"
#include "lauxlib.h"
#include "lualib.h"
#include "rounds.h"

static int start_round_from_lua(lua_State *lua) {
  (void)lua;
  start_round();
  return 0;
}

int main(int argc, char **argv) {
  require(argc == 3, "usage: lua SCRIPT ROUNDS");
  lua_State *lua = luaL_newstate();
  require(lua != NULL, "out of memory");
  luaL_openlibs(lua);
  lua_register(lua, "start_round", start_round_from_lua);

  int status = luaL_loadfile(lua, argv[1]);
  if (status == LUA_OK) {
    lua_pushinteger(lua, atoi(argv[2]));
    status = lua_pcall(lua, 1, 0, 0);
  }
  require(status == LUA_OK, status == LUA_OK ? "" : lua_tostring(lua, -1));
  finish_rounds();
  lua_close(lua);
  return 0;
}
