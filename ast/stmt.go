package ast

// A Stmt is a declaration, a command or a statement of a data section.
type Stmt interface {
	Start() Pos
	stmt()
}

// A Name is a word and its place.
type Name struct {
	Pos
	Text string
}

// A Head is how every declaration starts: keyword name "alias" {indexing}.
type Head struct {
	Pos
	Name     Name
	Alias    string
	Indexing *Braces // may be nil
	Text     string  // the whole declaration as it was written
}

// A Declaration declares a "set", "param", "var", "arc" or "suffix".
type Declaration struct {
	Head
	Keyword    string
	Attributes []Attribute
}

// An Attribute is a phrase of a Declaration: "integer", ">= 0", "coeff {i in I} Balance[i] 2".
type Attribute struct {
	Pos
	Keyword  string
	Indexing *Braces // only for "coeff", "obj", "from" and "to"
	Target   *Ref    // likewise
	Value    Expr    // may be nil
}

// A Constraint declares a constraint, or a node of a network. Relations[i] stands between Sides[i] and Sides[i+1].
// A node may have no sides.
type Constraint struct {
	Head
	Node      bool
	Sides     []Expr
	Relations []Name
	Dual      Expr // the start value of the dual; may be nil
}

// An Objective declares an objective. Body is nil if the columns supply all of it.
type Objective struct {
	Head
	Maximize bool
	Body     Expr
}

// A Problem declares a named problem by its variables, constraints and objectives.
type Problem struct {
	Head
	Items []Expr
}

// A Table declares a link to a table in a file.
type Table struct {
	Head
	Direction string // "IN", "OUT", "INOUT" or ""
	Strings   []Expr // the handler, the file and what else the handler takes
	Set       Expr   // the set before Arrow; may be nil
	Arrow     string // "<-", "->", "<->" or ""
	Keys      []Column
	Columns   []Column
}

// A Column is "Value ~ Heading Direction" in a Table. Heading is nil where there is no "~".
// In a table that is read, Indexing may make one Column stand for many.
type Column struct {
	Indexing  *Braces
	Value     Expr
	Heading   Expr
	Direction string
}

// A Check is check {Indexing}: Cond.
type Check struct {
	Pos
	Indexing *Braces
	Cond     Expr
}

// An Assign is "let", "fix" or "unfix" {Indexing} Target := Value. Only "let" must have a Value.
type Assign struct {
	Pos
	Keyword  string
	Indexing *Braces
	Target   *Ref
	Value    Expr
}

// A Command is any statement of the shape
//
//	Verb {Indexing}: Args over (Over) using Method with Settings > Redirect;
//
// Verb may be two words, as in "solve all". The grammar decides which of the other parts a verb may have.
type Command struct {
	Pos
	Verb     string
	Indexing *Braces
	Args     []Expr
	Over     []Expr
	Method   *Name
	Settings []Setting
	Redirect *Redirect
	To       Expr   // the file of a plot
	From     Expr   // the observations of an estimate
	Where    []Expr // its conditions
}

// A Setting is "name = value" after "with", or "name value" in the option command, where Value may be nil.
type Setting struct {
	Name  Name
	Value Expr
}

// A Redirect is ">", ">>" or "<" and a file.
type Redirect struct {
	Op   string
	File Expr
}

// A For runs Body once for each member of Indexing.
type For struct {
	Pos
	Label    string
	Indexing *Braces
	Body     []Stmt
}

// A Repeat runs Body for as long as the conditions before and after it hold. Either may be nil.
// "until c" is held as "not c".
type Repeat struct {
	Pos
	Label         string
	Before, After Expr
	Body          []Stmt
}

// An If runs Then or Else. A block on its own is an If without a condition.
type If struct {
	Pos
	Cond       Expr
	Then, Else []Stmt
}

// Data is one statement of a data section. How its items group depends on the declarations,
// so it is kept as a stretch of the source.
type Data struct {
	Pos
	Names []Name // what it gives data for
}

func (*Declaration) stmt() {}
func (*Constraint) stmt()  {}
func (*Objective) stmt()   {}
func (*Problem) stmt()     {}
func (*Table) stmt()       {}
func (*Check) stmt()       {}
func (*Assign) stmt()      {}
func (*Command) stmt()     {}
func (*For) stmt()         {}
func (*Repeat) stmt()      {}
func (*If) stmt()          {}
func (*Data) stmt()        {}
