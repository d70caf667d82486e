#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "manager.hpp"
#include "program.hpp"

namespace nb = nanobind;

NB_MODULE(_kernel, module) {
    nb::exception<OutOfNodes>(module, "OutOfNodes");
    nb::exception<OutOfTime>(module, "OutOfTime");
    nb::class_<Manager>(module, "Manager")
        .def(nb::init<uint32_t, double>())
        .def_rw("node_limit", &Manager::node_limit)
        .def("variable", &Manager::variable)
        .def("at_least", &Manager::at_least);
    nb::class_<Program>(module, "Program")
        .def(nb::init<uint32_t>())
        .def("append", &Program::append)
        .def("size", &Program::size)
        .def("weigh", &Program::weigh);
}
