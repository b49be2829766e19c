/* Builds, prints, parses, patches and searches JSON documents with nlohmann's library. Every round
 * also throws and catches each kind of the library's exceptions. */
#include <nlohmann/json.hpp>

#include <algorithm>
#include <iostream>
#include <map>
#include <string>
#include <vector>

#include "driver.h"
#include "rounds.h"

using nlohmann::json;

struct Order {
  std::string customer;
  int id;
  double total;
  std::vector<int> items;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Order, customer, id, total, items)

static json make_orders(uint64_t &state, int count) {
  json orders = json::array();
  for (int id = 0; id < count; id++) {
    Order order{"café \"" + std::to_string(next_random(&state) % 40) + "\"", id, next_random(&state) % 9999 / 8.0, {}};
    for (uint32_t left = next_random(&state) % 6; left > 0; left--)
      order.items.push_back(static_cast<int>(next_random(&state) % 2000) - 1000);
    orders.push_back(order);
  }
  return {{"orders", orders}, {"closed", false}, {"note", nullptr}};
}

static int misuse(const json &document, const std::string &text, int way) {
  try {
    switch (way) {
    case 0:
      return static_cast<int>(json::parse(text.substr(0, 61)).size());
    case 1:
      return document.at("absent").get<int>();
    default:
      return document.at("orders").get<int>();
    }
  } catch (const json::parse_error &error) {
    return 1000 + error.id + static_cast<int>(error.byte);
  } catch (const json::out_of_range &error) {
    return 2000 + error.id;
  } catch (const std::exception &error) {
    return 3000 + static_cast<int>(std::string(error.what()).size());
  }
}

int main(int argc, char **argv) {
  require(argc == 3, "usage: json ROUNDS ORDERS");
  uint64_t state = 1, digest = 0;
  std::map<std::string, double> totals;
  for (int remaining = atoi(argv[1]); remaining > 0; remaining--) {
    start_round();
    const json document = make_orders(state, atoi(argv[2]));
    const std::string text = document.dump(remaining % 2 ? 2 : -1);
    json copy = json::parse(text);
    require(copy == document, "the text does not hold the document");
    auto orders = copy["orders"].get<std::vector<Order>>();
    std::stable_sort(orders.begin(), orders.end(), [](const Order &a, const Order &b) { return a.total > b.total; });
    for (const Order &order : orders)
      totals[order.customer] += order.total;
    copy["/orders/0/total"_json_pointer] = orders.front().total;
    copy.merge_patch({{"closed", true}, {"note", nullptr}});
    for (char letter : copy.dump())
      digest = digest * 31 + static_cast<unsigned char>(letter);
    for (int way = 0; way < 3; way++)
      digest = digest * 31 + misuse(document, text, way);
  }
  finish_rounds();
  std::cout << std::hex << digest << ' ' << json(totals).dump() << '\n';
}
