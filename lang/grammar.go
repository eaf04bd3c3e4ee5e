package lang

import "github.com/alecthomas/participle/v2/lexer"

// This file is the grammar of declarations and commands. Each rule starts after the statement's keywords, which
// statements.go recognises; build.go turns what a rule captures into a syntax tree.

// The parts that exprParser supplies.
type (
	expression any // any expression
	operand    any // an expression without relations or logic outside brackets
	item       any // a member of a list, which may be iterated
	indexing   any // {i in I: condition}
	reference  any // name[subscripts].suffix
	word       any // a file name or an option's value
)

type nameRule struct {
	Pos  lexer.Position
	Text string `parser:"@Name"`
}

type headRule struct {
	Name     nameRule `parser:"@@"`
	Alias    string   `parser:"@String?"`
	Indexing indexing `parser:"@@?"`
}

// set, param, var, arc and suffix
type declarationRule struct {
	Head       headRule        `parser:"@@"`
	Attributes []attributeRule `parser:"(','? @@)* ';'"`
}

type attributeRule struct {
	Pos      lexer.Position
	Flag     string    `parser:"  @('integer' | 'binary' | 'logical' | 'symbolic' | 'IN' | 'OUT' | 'INOUT' | 'LOCAL')"`
	Order    string    `parser:"| @('ordered' | 'circular')"`
	Reversed bool      `parser:"  ('by' @'reversed'?"`
	By       operand   `parser:"  @@)?"`
	Keyword  string    `parser:"| @(':=' | '=' | '==' | '<=' | '>=' | '<' | '>' | '<>' | 'in' | 'within' | 'default' | 'dimen')"`
	Value    operand   `parser:"  @@"`
	Column   string    `parser:"| @('coeff' | 'obj' | 'from' | 'to')"`
	Indexing indexing  `parser:"  @@?"`
	Target   reference `parser:"  @@"`
	Coef     operand   `parser:"  ((?! 'coeff' | 'obj' | 'from' | 'to' | 'integer' | 'binary') @@)?"`
}

// subject to, s.t., node, or no keyword at all
type constraintRule struct {
	Head  headRule   `parser:"@@"`
	Dual  operand    `parser:"((':=' | 'default') @@)?"`
	First operand    `parser:"(':' @@"`
	Rest  []sideRule `parser:"(','? @@)*)? ';'"`
}

type sideRule struct {
	Pos      lexer.Position
	Relation string  `parser:"@('<=' | '>=' | '=' | '==' | '<' | '>' | '<>')"`
	Side     operand `parser:"@@"`
}

// minimize and maximize
type objectiveRule struct {
	Head headRule `parser:"@@"`
	Body operand  `parser:"(':' @@)? ';'"`
}

type problemRule struct {
	Head  headRule `parser:"@@"`
	Items []item   `parser:"':' (@@ (',' @@)*)? ';'"`
}

type tableRule struct {
	Head      headRule     `parser:"@@"`
	Direction string       `parser:"@('IN' | 'OUT' | 'INOUT')?"`
	Strings   []operand    `parser:"(','? @@)* ':'"`
	Key       *keyRule     `parser:"@@?"`
	Columns   []columnRule `parser:"(','? @@)* ';'"`
}

type keyRule struct {
	Set     tableSet     `parser:"@@?"`
	Arrow   string       `parser:"@('<' '-' '>'? | '-' '>')?"`
	Columns []columnRule `parser:"'[' (@@ (',' @@)*)? ']'"`
	Flow    string       `parser:"@('IN' | 'OUT' | 'INOUT')?"`
}

// A tableSet is a name or an indexing expression that an arrow follows.
type tableSet any

type columnRule struct {
	Indexing  columnIndexing `parser:"( @@ '<'"`
	Each      operand        `parser:"  @@ '~'"`
	Of        heading        `parser:"  @@ '>'"`
	Value     columnItem     `parser:"| @@"`
	Heading   operand        `parser:"  ('~' @@)? )"`
	Direction string         `parser:"@('IN' | 'OUT' | 'INOUT')?"`
}

type (
	columnIndexing any // an indexing expression that a "<" follows
	columnItem     any // an item of a table
	heading        any // a name, a string, or an expression in parentheses
)

type checkRule struct {
	Indexing indexing   `parser:"@@? ':'?"`
	Cond     expression `parser:"@@ ';'"`
}

// let, fix and unfix
type assignRule struct {
	Indexing indexing   `parser:"@@?"`
	Target   reference  `parser:"@@"`
	Value    expression `parser:"(':=' @@)? ';'"`
}

// display, print, expand, drop and the other commands that take a list
type listRule struct {
	Indexing listIndexing  `parser:"(@@ ':')?"`
	Items    []item        `parser:"(@@ (',' @@)*)?"`
	Redirect *redirectRule `parser:"@@? ';'"`
}

// A listIndexing is an indexing expression that a colon follows.
type listIndexing any

type printfRule struct {
	Indexing indexing      `parser:"(@@ ':'?)?"`
	Items    []item        `parser:"@@ (',' @@)*"`
	Redirect *redirectRule `parser:"@@? ';'"`
}

type redirectRule struct {
	Op   string `parser:"@('>' | '>>')"`
	File word   `parser:"@@"`
}

type readRule struct {
	Indexing listIndexing `parser:"(@@ ':')?"`
	Items    []readItem   `parser:"@@ (',' @@)*"`
	File     word         `parser:"'<' @@ ';'"`
}

// A readItem is an item that a "<" ends.
type readItem any

// solve, tear, gradient and every other command of the shape that mdl adds
type verbRule struct {
	Items    []item        `parser:"((?! 'over' '(' | 'using' Name | 'with' Name) @@ (',' @@)*)?"`
	Over     []item        `parser:"('over' ('(' @@ (',' @@)* ')' | @@))?"`
	Method   *nameRule     `parser:"('using' @@)?"`
	Settings []settingRule `parser:"('with' @@ (',' @@)*)?"`
	Redirect *redirectRule `parser:"@@? ';'"`
}

type settingRule struct {
	Name  nameRule `parser:"@@ '='"`
	Value operand  `parser:"@@"`
}

// model, data, commands, write, close and shell
type fileRule struct {
	Files    []word        `parser:"((?! '>' | '>>') @@ (',' @@)*)?"`
	Redirect *redirectRule `parser:"@@? ';'"`
}

type includeRule struct {
	File word `parser:"@@ ';'?"`
}

type optionRule struct {
	Settings []optionSettingRule `parser:"(@@ (',' @@)*)? ';'"`
}

type optionSettingRule struct {
	Pos   lexer.Position
	Name  string `parser:"@Name (@'.' @Name)?"`
	Value word   `parser:"@@?"`
}

// The rules below cover a compound statement up to its body, which is read statement by statement.

type forRule struct {
	Label    string   `parser:"@Name?"`
	Indexing indexing `parser:"@@ ':'?"`
}

type repeatRule struct {
	Label string    `parser:"((?! 'while' | 'until') @Name)?"`
	Test  *testRule `parser:"@@?"`
}

type testRule struct {
	Until bool       `parser:"('while' | @'until')"`
	Cond  expression `parser:"@@"`
}

type lastTestRule struct {
	Test testRule `parser:"@@ ';'"`
}

type ifRule struct {
	Cond expression `parser:"@@ 'then'"`
}

type expressionRule struct {
	Item loneItem `parser:"@@ EOF"`
}

// A loneItem is an item that no redirection can follow.
type loneItem any
