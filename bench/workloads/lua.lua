-- Exercises the compiler, the virtual machine, both collectors and every standard library.
local seed = 42
local function random(n)
  seed = (seed * 1103515245 + 12345) % 2147483648
  return seed // 65536 % n + 1
end

local function tree(depth)
  return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) }
end
local function count(node)
  return node[1] and 1 + count(node[1]) + count(node[2]) or 1
end
for _, mode in ipairs { "generational", "incremental" } do
  collectgarbage(mode)
  local kept, total = tree(10), 0
  for _ = 1, 30 do total = total + count(tree(9)) end
  print(mode, total, count(kept))
end

local words, frequency = {}, {}
for i = 1, 12000 do
  local letters = {}
  for j = 1, random(4) do letters[j] = string.char(96 + random(9)) end
  words[i] = table.concat(letters)
end
local text = table.concat(words, " ")
for word in text:gmatch("%a+") do frequency[word] = (frequency[word] or 0) + 1 end
table.sort(words, function(a, b)
  if frequency[a] ~= frequency[b] then return frequency[a] > frequency[b] end
  return a < b
end)
print(words[1], words[#words], #text:gsub("(%a)(%a)", "%2%1"), select(2, text:gsub("%f[%w]a%w*", string.upper)))
print(text:find("abc", 1, true), text:match("(a+)%s(b.-)%s()"), ("f(a(b))c"):match("%b()"), #text:rep(3, "-"):reverse())
print(("%5d %-8s %q %.3f %x %a %g"):format(7, "left", "a\n\0b", math.pi, 255, 0.5, 1e100))
print(string.unpack("<i4 z s2 d", string.pack("<i4 z s2 d", -5, "zero", "sized", 2.5)))
print(utf8.len("añb€"), utf8.char(228, 8364), utf8.offset("añb€", 3), utf8.codepoint("€"))
table.move(words, 1, 50, 20)
table.insert(words, 3, table.remove(words, 900))
print(table.unpack(words, 1, 4))
print(tonumber("0x1p4"), tonumber("z", 36), 7 // 2, -7 % 3, 2 ^ 0.5, 5 & 3 | 8 ~ 1 << 4, "10" + 1, math.tointeger(3.0))
math.randomseed(7)
print(math.random(100), math.fmod(7, 3), math.floor(-2.5), math.max(1, 2.5), math.log(8, 2), math.ult(1, -1))

local Vector = {}
Vector.__index = Vector
local function vector(x, y) return setmetatable({ x = x, y = y }, Vector) end
function Vector.__add(a, b) return vector(a.x + b.x, a.y + b.y) end
function Vector.__unm(a) return vector(-a.x, -a.y) end
function Vector.__eq(a, b) return a.x == b.x end
function Vector.__lt(a, b) return a.x < b.x end
function Vector.__len() return 2 end
function Vector.__call(a, k) return a.x * k end
function Vector.__concat(a, b) return tostring(a) .. tostring(b) end
function Vector:__tostring() return "(" .. self.x .. ", " .. self.y .. ")" end
local sum = vector(0, 0)
for i = 1, 30000 do sum = sum + vector(i, i / 2) end
print(sum, -sum .. "!", #sum, sum(2), sum == sum + vector(0, 1), sum < -sum)

local function numbers(limit)
  return coroutine.wrap(function() for i = 2, limit do coroutine.yield(i) end end)
end
local function without(source, prime)
  return coroutine.wrap(function()
    for n in source do
      if n % prime ~= 0 then coroutine.yield(n) end
    end
  end)
end
local source, prime = numbers(600), 0
for _ = 1, 80 do
  prime = source()
  source = without(source, prime)
end
local suspended = coroutine.create(function(...)
  local _ <close> = setmetatable({}, { __close = function() print("closed") end })
  print(pcall(function(...) error({ coroutine.yield(...) }) end, ...) == false)
  coroutine.yield()
end)
print(prime, coroutine.resume(suspended, 1, 2))
print(coroutine.resume(suspended, 3), coroutine.status(suspended), coroutine.close(suspended))

local caught = 0
for i = 1, 3000 do
  if not pcall(function() return i % 3 == 0 and error("thrown") or i % 3 == 1 and {} + 1 end) then
    caught = caught + 1
  end
end
local function endless(n) return 1 + endless(n + 1) end
print(caught, pcall(endless, 1))
print(xpcall(function() local t = {} return t.a.b end, debug.traceback))
print(pcall(string.rep))
print(load("x = = 1"))

local total = 0
for i = 1, 400 do
  local chunk = assert(load(([==[
    local a <const>, t = %d, { 1, 2.5, "three", [10] = [[long]], f = function(...) return select("#", ...) end }
    local n = 0
    ::again:: n = n + 1
    if n < 3 and not (a == 0 or a > 1e9) then goto again elseif n > 5 then return -1 end
    repeat n = n + t.f(1, nil, 3) until n > 10
    while true do n = n * 2 if n > a then break end end
    for _, v in pairs(t) do n = n + #type(v) end
    return n -- a comment
  ]==]):format(i)))
  total = total + load(string.dump(chunk, i % 2 == 0), "dumped", "b")()
end
print(total)

local finalised, weak, ephemeral = 0, setmetatable({}, { __mode = "v" }), setmetatable({}, { __mode = "k" })
for i = 1, 2000 do
  weak[i] = setmetatable({}, { __gc = function() finalised = finalised + 1 end })
  ephemeral[{}] = { i }
end
collectgarbage()
collectgarbage()
print(finalised, next(weak), next(ephemeral))

local lines = 0
debug.sethook(function() lines = lines + 1 end, "lcr")
count(tree(4))
debug.sethook()
print(lines, debug.getinfo(count, "S").linedefined, debug.getupvalue(random, 1), (debug.getlocal(1, 1)))

local file = assert(io.open("module.lua", "w"))
file:write("return ", 12.5, "\n-- ", text, "\n"):close()
file = assert(io.open("module.lua"))
print(file:read(7, "n", "l"), #file:read("a"), file:seek("set", 2), io.type(file), file:close())
for line in io.lines("module.lua", "L") do lines = lines + #line end
package.path = "./?.lua"
print(lines, require("module"), (pcall(require, "absent")), os.rename("module.lua", "old.lua"), os.remove("old.lua"))
print(io.popen("echo piped"):read("l"), os.date("!%Y-%m-%d %A", 86400), os.time { year = 2000, month = 1, day = 1 })
print(os.getenv("TZ"), os.setlocale(), io.open("absent"))
print(...)
