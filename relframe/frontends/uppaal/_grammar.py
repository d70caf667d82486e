"""The grammar of UPPAAL's labels, declarations and statistical queries.

Operators are read as a flat row and grouped afterwards, which keeps the parser's table small and
quick to build.
"""

STARTS = ["declarations", "parameters", "select", "expressions", "rate", "query"]

GRAMMAR = r"""
declarations: _declaration*
_declaration: variables | typedef | function | dynamic | instantiation | system_line | ";"
variables: type declarator ("," declarator)* ";"
typedef: "typedef" variables
declarator: NAME sizes [_ASSIGN _initial]
sizes: ("[" (expression | range) "]")*
_initial: expression | braces
braces: LBRACE _initial ("," _initial)* "}"
function: type NAME "(" parameters ")" block
dynamic: "dynamic" NAME "(" parameters ")" ";"
instantiation: NAME ["(" parameters ")"] _ASSIGN NAME "(" arguments ")" ";"
system_line: SYSTEM NAME ("," NAME)* ";"

type: QUALIFIER* (plain | range | struct)
plain: NAME | INT
range: INT "[" expression "," expression "]" | SCALAR "[" expression "]"
struct: STRUCT "{" variables+ "}"
parameters: (parameter ("," parameter)*)?
parameter: type [AMPERSAND] NAME sizes
select: binding ("," binding)*
binding: NAME ":" type

block: "{" (variables | typedef | _statement)* "}"
_statement: block | nothing | expressions ";" | if_statement | _loop | return_statement
_loop: while_loop | do_loop | for_loop | for_each
nothing: ";"
if_statement: "if" "(" expressions ")" _statement ("else" _statement)?
while_loop: WHILE "(" expressions ")" _statement
do_loop: DO _statement "while" "(" expressions ")" ";"
for_loop: FOR "(" [expressions] ";" [expressions] ";" [expressions] ")" _statement
for_each: FOR "(" binding ")" _statement
return_statement: RETURN [expression] ";"

expressions: expression ("," expression)*
rate: expression [":" expression]
arguments: (expression ("," expression)*)?
expression: _operand ((INFIX | then) _operand)*
then: QUESTION expression ":"
_operand: (PREFIX | STEP | quantifier)* postfix
quantifier: QUANTIFIER "(" binding ")"
?postfix: NAME -> name
    | NUMBER -> literal
    | BOOLEAN -> literal
    | "(" expression ")"
    | "spawn" NAME "(" arguments ")" -> spawn
    | postfix "[" expression "]" -> element
    | postfix "." NAME -> member
    | postfix "(" arguments ")" -> call
    | postfix (STEP | PRIME) -> suffixed

?query: chance | hypothesis | expectation | simulation
chance: "Pr" bound "(" EVENTUALLY expression ")"
    | "Pr" bound "(" ALWAYS expression ")"
    | "Pr" bound "(" expression "U" expression ")"
hypothesis: chance (AT_LEAST | AT_MOST) (chance | expression)
expectation: "E" bound "(" NAME ":" expression ")"
simulation: "simulate" [count] bound traced [":" expression [":" expression]]
count: NUMBER
traced: LBRACE expression further* RBRACE
further: COMMA expression
bound: "[" [HASH] [AT_MOST] expression [";" expression] "]"

NAME: /[^\W\d][\w$]*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
BOOLEAN.2: /(true|false)\b/
QUALIFIER.2: /(const|urgent|broadcast|meta|hybrid)\b/
QUANTIFIER.2: /(forall|exists|sum|foreach)\b(?=\s*\(\s*\w+\s*:)/
STEP.3: "++" | "--"
PREFIX.2: /[-+!~]|not\b/
INFIX: /<<=|>>=|\*\*|<<|>>|<\?|>\?|&&|\|\||[-+*\/%&|^:=!<>]=|[-+*\/%&|^=<>]|(and|or|xor|imply)\b/
_ASSIGN: "=" | ":="
EVENTUALLY: "<>"
ALWAYS: /\[\s*\]/
AT_LEAST: ">="
AT_MOST: "<="
AMPERSAND: "&"
QUESTION: "?"
PRIME: "'"
HASH: "#"
COMMA: ","
LBRACE: "{"
RBRACE: "}"
SYSTEM: "system"
INT: "int"
SCALAR: "scalar"
STRUCT: "struct"
WHILE: "while"
DO: "do"
FOR: "for"
RETURN: "return"
%ignore /\s+/
"""
