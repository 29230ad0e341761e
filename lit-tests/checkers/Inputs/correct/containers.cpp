// Everyday C++17: the standard containers and strings.
#include "twin.h"
#include <algorithm>
#include <array>
#include <deque>
#include <forward_list>
#include <list>
#include <map>
#include <memory>
#include <queue>
#include <set>
#include <sstream>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <vector>

PROGRAM(vector_of_strings) {
  std::vector<std::string> names;
  for (int i = 0; i < n; i++)
    names.push_back("a name that is too long to be short " + std::to_string(i));
  for (const auto &name : names)
    show(name.back());
}

PROGRAM(erase_and_remove) {
  std::vector<int> values{1, 2, 3, 4, n};
  values.erase(std::remove_if(values.begin(), values.end(), [](int it) { return it % 2; }), values.end());
  values.insert(values.begin(), 7);
  values.shrink_to_fit();
  show(values.front());
}

PROGRAM(vector_of_raw_owners) {
  std::vector<int *> values;
  for (int i = 0; i < n; i++)
    values.push_back(new int(i));
  for (int *value : values)
    delete value;
}

PROGRAM(sorted_owners) {
  std::vector<std::unique_ptr<int>> values;
  for (int value : {3, n, 1})
    values.push_back(std::make_unique<int>(value));
  std::sort(values.begin(), values.end(), [](auto &a, auto &b) { return *a < *b; });
  show(*values[0]);
}

PROGRAM(nested_vectors) {
  std::vector<std::vector<int>> grid(3, std::vector<int>(n + 1));
  grid[1][n] = 4;
  auto copy = grid;
  grid.clear();
  show(copy[1][n]);
}

PROGRAM(list_erase_in_loop) {
  std::list<int> values{1, n, 3, 4};
  for (auto it = values.begin(); it != values.end();)
    it = *it % 2 ? values.erase(it) : std::next(it);
  show(values.back());
}

PROGRAM(list_splice_and_sort) {
  std::list<int> a{5, n}, b{2, 9};
  a.splice(a.begin(), b);
  a.sort();
  a.reverse();
  a.unique();
  show(a.front() + b.size());
}

PROGRAM(singly_linked) {
  std::forward_list<int> values{1, 2, n};
  values.remove(2);
  values.push_front(0);
  show(values.front());
}

PROGRAM(word_counts) {
  std::map<std::string, int> counts;
  std::istringstream text("one two one");
  for (std::string word; text >> word;)
    counts[word] += n;
  for (const auto &[word, count] : counts)
    show(word.size() + count);
}

PROGRAM(map_erase_in_loop) {
  std::map<int, std::unique_ptr<int>> values;
  for (int i = 0; i < 4; i++)
    values.emplace(i, std::make_unique<int>(i + n));
  for (auto it = values.begin(); it != values.end();)
    if (*it->second % 2)
      it = values.erase(it);
    else
      ++it;
  show(values.size());
}

PROGRAM(map_of_raw_owners) {
  std::map<int, int *> values;
  values[n] = new int(1);
  values[n + 1] = new int(2);
  show(*values[n] + *values.at(n + 1));
  for (auto &entry : values)
    delete entry.second;
}

PROGRAM(set_nodes) {
  std::set<int> a{1, 2, n}, b;
  b.insert(a.extract(1));
  auto copy = a;
  a.erase(2);
  show(*b.begin() + *copy.begin());
}

PROGRAM(hash_map_of_strings) {
  std::unordered_map<std::string, std::shared_ptr<int>> values;
  values["one"] = std::make_shared<int>(1);
  values[std::to_string(n)] = values["one"];
  values.erase("one");
  show(*values[std::to_string(n)]);
}

PROGRAM(hash_set) {
  std::unordered_set<int> seen;
  for (int i = 0; i < n; i++)
    seen.insert(i % 5);
  seen.erase(3);
  show(seen.count(2));
}

PROGRAM(recently_used) {
  std::list<int> order;
  std::unordered_map<int, std::list<int>::iterator> places;
  for (int key : {1, 2, n, 1}) {
    if (auto found = places.find(key); found != places.end())
      order.erase(found->second);
    order.push_front(key);
    places[key] = order.begin();
    if (order.size() > 2) {
      places.erase(order.back());
      order.pop_back();
    }
  }
  show(order.front());
}

PROGRAM(deque_at_both_ends) {
  std::deque<std::string> lines;
  for (int i = 0; i < 20; i++)
    lines.emplace_back(20, 'a');
  lines.push_front("first");
  while (lines.size() > 1u + n)
    lines.pop_front();
  show(lines.back()[0]);
}

PROGRAM(breadth_first) {
  std::array<std::vector<int>, 3> edges{{{1, 2}, {2}, {}}};
  std::queue<int> pending;
  for (pending.push(n % 3); !pending.empty(); pending.pop())
    for (int next : edges[pending.front()])
      pending.push(next);
}

PROGRAM(priority_queue) {
  std::priority_queue<std::pair<int, int *>> heap;
  for (int priority : {2, n, 7})
    heap.emplace(priority, new int(priority));
  for (; !heap.empty(); heap.pop())
    delete heap.top().second;
}

PROGRAM(string_edits) {
  std::string text = "a rather long line of text, on the heap";
  text.replace(2, 6, std::string(n, 'x'));
  text += text.substr(0, 3);
  text.erase(0, text.find(' '));
  std::string other = std::move(text);
  text = "again";
  text.swap(other);
  show(text.c_str()[0] + other[0]);
}

static std::vector<std::string_view> split(std::string_view text) {
  std::vector<std::string_view> parts;
  for (size_t end; (end = text.find(',')) != text.npos; text.remove_prefix(end + 1))
    parts.push_back(text.substr(0, end));
  parts.push_back(text);
  return parts;
}

PROGRAM(views_of_living_string) {
  std::ostringstream out;
  out << "first field,second field," << n;
  std::string line = out.str();
  for (auto part : split(line))
    show(std::string(part).size());
}
