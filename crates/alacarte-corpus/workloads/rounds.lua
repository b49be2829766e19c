-- Rounds of mixed work. One activation of the interpreter loop runs them all.
local rounds = ...

local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end

local function count_primes(limit)
  local composite, count = {}, 0
  for n = 1, limit do composite[n] = false end
  for n = 2, limit do
    if not composite[n] then
      count = count + 1
      for multiple = n * n, limit, n do composite[multiple] = true end
    end
  end
  return count
end

local function escape_steps(size)
  local steps = 0
  for row = 1, size do
    for column = 1, size do
      local x, y, real, imaginary = 0.0, 0.0, 3 * column / size - 2, 2 * row / size - 1
      for _ = 1, 50 do
        x, y = x * x - y * y + real, 2 * x * y + imaginary
        if x * x + y * y > 4 then break end
        steps = steps + 1
      end
    end
  end
  return steps
end

local function tree(depth)
  return depth == 0 and {} or { left = tree(depth - 1), right = tree(depth - 1) }
end
local function nodes(node) return node.left and 1 + nodes(node.left) + nodes(node.right) or 1 end

local function median_word(count, seed)
  local words = {}
  for k = 1, count do words[k] = ("w%x"):format((k * 7919 + seed) % 4099) end
  local distinct, seen = {}, {}
  for word in table.concat(words, " "):gmatch("%w+") do
    if not seen[word] then seen[word], distinct[#distinct + 1] = true, word end
  end
  table.sort(distinct)
  return distinct[#distinct // 2]
end

for round = 1, rounds do
  start_round()
  print(fibonacci(24), count_primes(100000 + round), escape_steps(100), nodes(tree(13)), median_word(4000, round))
end
