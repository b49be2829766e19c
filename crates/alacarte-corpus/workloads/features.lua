-- A few milliseconds over most of the language and its library. Nothing printed depends on an
-- address, the clock or this file's path.
start_round()

-- Integers, floats and their coercions.
print(7 // 2, -7 // 2, 7 % -3, 7.5 // 2, -7.5 % 2, 2 ^ 10, 7 / 2, 1e308 * 10, -(0.0))
print(5 & 3, 5 | 3, 5 ~ 3, ~5, 1 << 62, -1 >> 1, math.maxinteger + 1 == math.mininteger)
local i, f = 12, 2.5
print(i + 1, i - f, i * f, i % 5, i ^ 2, i / 8, i // 5, i & 6, i | 1, i ~ 9, i >> 2, 3 << i, -i, ~i)
print(i + i, i - i, i * i, i % i, i // i, i & i, i | i, i ~ i, i << i, i >> i, f ^ f, f // f, f % f)
print(i < f, i <= f, i > 3, i >= 30, i == 12, f ~= 2.5, not i, "a" < "b", "a\0b" <= "a\0c")
print("10" + 5, "0x10" * 2, "1e1" / 4, 10 .. 20, tonumber("z", 36), tonumber("  1.5e3 "), tonumber("x"))
print(math.floor(-2.5), math.ceil(2.1), math.fmod(7, 3), math.sqrt(2), math.abs(-4), math.ult(1, -1))
print(math.tointeger(3.0), math.type(1.0), math.max(1, 9, 4), math.min(2.5, 2), math.modf(3.25))
print(("%.6f %.6f %.6f"):format(math.sin(1), math.log(8, 2), math.atan(1, 2) + math.exp(1)))
math.randomseed(42)
print(math.random(100), math.random(-5, 5), math.random() < 1)

-- Control flow, closures, varargs and tail calls.
local total = 0
for k = 10, 1, -3 do total = total + k end
for x = 0.5, 2, 0.25 do total = total + x end
repeat local half = total // 2; total = half until half < 4
while true do total = total * 3; if total > 100 then break end end
for a = 1, 4 do
  for b = 1, 4 do
    if a == b then goto continue end
    total = total + (a > b and a or -b)
    ::continue::
  end
end
local function counter()
  local count = 0
  return function(step) count = count + (step or 1); return count end
end
local tick = counter()
local function count_down(n, sum) if n == 0 then return sum end return count_down(n - 1, sum + n) end
local function rotate(first, ...) return select("#", ...), select(-1, ...), first, ... end
print(total, tick(), tick(5), count_down(200, 0), rotate(1, nil, "three"))

-- Strings and patterns.
local text = "the quick brown fox jumps over the lazy dog"
print(#text, text:upper():sub(5, -10), text:reverse(), ("ab"):rep(3, "-"), text:byte(1, 3))
print(text:find("o%a+"), text:find("fox", 1, true), text:match("^(%w+) (.-) ()"), string.char(72, 105))
print(text:gsub("%f[%w]%w", string.upper), text:gsub("(%w+) (%w+)", "%2 %1", 2))
print(("f(a(b)c) [x]"):match("%b()"), ("$a $b"):gsub("%$([a-c])", { a = 1 }), ("abab"):match("(ab)%1"))
print(("%5d|%-8s|%08.3f|%x|%q|%g|%a|%c"):format(42, "left", math.pi, 255, 'a"\n', 1e20, 0.5, 65))
print(string.unpack("<i2 >I4 z s1 d", string.pack("<i2 >I4 z s1 d", -2, 7, "zero", "sized", 1.5)))
local unicode = utf8.char(97, 228, 8364, 128512) .. "\u{3c6}\x41\65\z
                !"
for position, code in utf8.codes(unicode) do io.write(position, ":", code, " ") end
print(utf8.len(unicode), utf8.offset(unicode, 3), utf8.codepoint(unicode, 2), #[==[long ]] text]==])

-- Tables.
local lengths, words = {}, {}
for word in text:gmatch("%a+") do lengths[word] = #word end
for word in pairs(lengths) do words[#words + 1] = word end
table.sort(words, function(a, b) return lengths[a] < lengths[b] or lengths[a] == lengths[b] and a < b end)
table.insert(words, 2, "second")
print(table.remove(words, 1), table.concat(words, ","), table.unpack(table.move(words, 1, 3, 2), 1, 4))
local numbers = { [0.5] = "half", [true] = "yes", [-1] = "minus" }
for k = 1, 150 do numbers[k] = k * 7919 % 251 end
table.sort(numbers)
for k, v in ipairs(numbers) do total = total + k * v end
print(total, numbers[0.5], numbers[true], numbers[2.0], table.pack(1, nil, 3).n, next({}))

-- Metatables.
local Vector = {}
Vector.__index = Vector
local function vector(x, y) return setmetatable({ x = x, y = y }, Vector) end
function Vector.__add(a, b) return vector(a.x + b.x, a.y + b.y) end
function Vector.__mul(a, k) return vector(a.x * k, a.y * k) end
function Vector.__unm(a) return a * -1 end
function Vector.__eq(a, b) return a.x == b.x and a.y == b.y end
function Vector.__lt(a, b) return #a < #b end
function Vector.__le(a, b) return #a <= #b end
function Vector.__len(a) return a:dot(a) end
function Vector.__call(a, key) return a[key] end
function Vector.__concat(a, b) return tostring(a) .. tostring(b) end
function Vector.__tostring(a) return "(" .. a.x .. ", " .. a.y .. ")" end
function Vector:dot(other) return self.x * other.x + self.y * other.y end
local v, w = vector(1, 2), vector(3, 4.5)
print(v + w * 2, -v, v == vector(1, 2), v < w, w <= v, v("y"), v .. w, rawequal(v, w), rawlen(v))
local doubling = setmetatable({}, {
  __index = function(_, key) return key .. "?" end,
  __newindex = function(self, key, value) rawset(self, key, value * 2) end,
})
doubling.a = 4
print(doubling.a, doubling.b, rawget(doubling, "b"))

-- Errors, which unwind the interpreter with longjmp.
local function attempt(source) print(pcall(assert(load(source, "=chunk")))) end
attempt("local t = {} return t.a.b")
attempt("return 1 + {}")
attempt("return 1 // 0")
attempt("return 1 < 'x'")
attempt("return 1.5 | 1")
attempt("undefined()")
attempt("return ('x'):rep({})")
attempt("error('raised')")
print(load("x = = 1", "=syntax"))
print(xpcall(error, function(problem) return problem.code + 1 end, { code = 41 }))
print(pcall(function()
  local limit <const> = 3
  local guard <close> = setmetatable({}, { __close = function(_, why) print("closed", why) end })
  error(limit, 0)
end))

-- Coroutines.
local squares = coroutine.wrap(function() for k = 1, 20 do coroutine.yield(k * k) end end)
for square in squares do total = total + square end
local worker = coroutine.create(function(a)
  local _, b = pcall(function() return coroutine.yield(a + 1) * 2 end)
  error(coroutine.yield(b), 0)
end)
for _, value in ipairs({ 1, 10, "stop", "again" }) do print(coroutine.resume(worker, value)) end
print(total, coroutine.status(worker), coroutine.isyieldable(), coroutine.close(worker))

-- Bytecode, the debug interface and the collector.
local dumped = string.dump(load("local a, b = ... return function() return a * b + 0.5, 'k' end", "=d"))
local product = load(dumped, "dumped", "b")(6, 7)
print(product(), debug.getupvalue(product, 1), debug.getinfo(product, "Sl").what)
local lines = 0
debug.sethook(function() lines = lines + 1 end, "l")
count_down(5, 0)
debug.sethook()
local finalized, weak = 0, setmetatable({}, { __mode = "v" })
for _, mode in ipairs({ "generational", "incremental" }) do
  collectgarbage(mode)
  for k = 1, 100 do
    weak[k] = setmetatable({ tostring(k) }, { __gc = function() finalized = finalized + 1 end })
  end
  collectgarbage("step")
  collectgarbage()
end
print(lines, finalized, next(weak), os.date("!%Y-%m-%d %H:%M", 86400 * 365))
