// The grammar of .mpcnn. Before it applies, parse.cpp drops each line end that closes no statement: one
// inside ( ) or [ ], after an operator, or before |> or else. It then parses one top-level statement at a time.
grammar Mpcnn;

topLevel : statement EOF ;
loneExpression : expression EOF ;

block : '{' END* (statement (END+ statement)* END*)? '}' ;

statement
  : 'import' (name | STRING)                                                  # importStatement
  | keyword=('parties' | 'seed') expression                                   # setting
  | 'input' name (':' type inputRange? checked='checked'?)? 'from' recipient  # inputStatement
  | 'reveal' name ('=' expression)? 'to' recipient                            # revealStatement
  | keyword=('save' | 'load') name                                            # storage
  | keyword=('const' | 'let' | 'var' | 'state') name '=' expression           # definition
  | 'param' name ':' type '=' expression                                      # parameterStatement
  | keyword=('fn' | 'layer' | 'model') name '(' (formal (',' formal)* ','?)? ')' block  # function
  | 'for' name (',' name)* 'in' expression ('..' expression)? block           # forStatement
  | conditional                                                               # ifStatement
  | 'with' 'precision' arguments block                                        # withStatement
  | 'return' expression?                                                      # returnStatement
  | expression (operation=('=' | '+=' | '-=' | '*=' | '/=') expression)?      # assignment
  ;

conditional : 'if' expression block ('else' (conditional | block))? ;
formal : name ('=' expression)? ;
recipient : 'all' | 'party' expression ;
type : name ('[' (expression (',' expression)*)? ']')? ('of' classes=expression)? ;
inputRange : 'in' expression ;

expression
  : NUMBER                                                                     # number
  | STRING                                                                     # string
  | word=('true' | 'false' | 'none')                                           # literal
  | name                                                                       # reference
  | '(' expression ')'                                                         # grouping
  | '[' (expression (',' expression)* ','?)? ']'                               # list
  | expression arguments                                                       # call
  | expression '[' subscript (',' subscript)* ']'                              # index
  | <assoc=right> expression operation='**' expression                         # binary
  | operation=('-' | '+') expression                                           # unary
  | expression operation=('*' | '/' | '%' | '@') expression                    # binary
  | expression operation=('+' | '-') expression                                # binary
  | expression operation=('<' | '<=' | '>' | '>=' | '==' | '!=') expression    # binary
  | operation='not' expression                                                 # unary
  | expression operation='and' expression                                      # binary
  | expression operation='or' expression                                       # binary
  | expression operation='|>' expression                                       # binary
  ;

arguments : '(' (argument (',' argument)* ','?)? ')' ;
argument : (name '=')? expression ;
subscript : low=expression (dots='..' high=expression?)? | dots='..' high=expression? ;

// Most keywords may be names too, so that a later version can add one without breaking a program.
name
  : NAME | 'all' | 'checked' | 'from' | 'input' | 'layer' | 'load' | 'model' | 'of' | 'param' | 'parties' | 'party'
  | 'precision' | 'save' | 'seed' | 'state' | 'to' | 'with'
  ;

NAME : [a-zA-Z_] [a-zA-Z0-9_]* ;
NUMBER : (DIGITS ('.' DIGITS)? | '.' DIGITS) ([eE] [+\-]? DIGITS)? ;
STRING : '"' (~["\\\n] | '\\' ["\\])* '"' ;
END : '\n' | ';' ;
COMMENT : '//' ~'\n'* -> skip ;
SPACE : [ \t\f\u00a0\u200b]+ -> skip ;
STRAY : . ;
fragment DIGITS : [0-9]+ ('_' [0-9]+)* ;
