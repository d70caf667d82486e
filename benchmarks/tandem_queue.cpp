// The baseline of `automata.py`: a loop for the two-station tandem queue and nothing else.
#include <cstdio>
#include <cstdlib>
#include <ctime>

#include "../plugins/relframe-smc/native/random.hpp"

int main(int, char** arguments) {
    const long runs = std::atol(arguments[1]);
    const int capacity = 20;
    long steps = 0, hits = 0;
    const std::clock_t start = std::clock();
    for (long run = 0; run < runs; ++run) {
        Random random(1, 1, run);
        int first = 0, second = 0;
        for (double time = 0; first < capacity && second < capacity; ++steps) {
            const double arrive = 4.8, pass = first > 0 ? 5.0 : 0.0, leave = second > 0 ? 5.0 : 0.0;
            const double total = arrive + pass + leave;
            if ((time += random.exponential() / total) > 50) break;
            const double point = total * random.uniform();
            if (point < arrive) ++first;
            else if (point < arrive + pass) --first, ++second;
            else --second;
        }
        hits += first == capacity || second == capacity;
    }
    std::printf("%ld %ld %.9f\n", hits, steps, double(std::clock() - start) / CLOCKS_PER_SEC);
}
