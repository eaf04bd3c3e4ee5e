/* The other side of the protocol. All files are read and written by the AMPL Solver Library.
 *
 *   aslpeer STUB -AMPL       solves a linear problem by GLPK; aslpeer_options may say code=N to claim another result
 *   aslpeer STUB evaluate    prints, at the start: each row and its gradient, then the Hessian of the sum of all rows
 *   aslpeer STUB binary OUT  writes the problem to OUT.nl in binary form
 *   aslpeer STUB solution    prints the message, the values and the duals of STUB.sol
 */
#include <glpk.h>

#include "asl_pfgh.h"
#include "getstub.h"

static ASL *asl;
static int code;
static keyword keywords[] = {KW("code", I_val, &code, "the result to claim")};
static Option_Info info = {"aslpeer", "aslpeer", "aslpeer_options", keywords, 1};
static SufDecl suffixes[] = {
    {"sstatus", 0, ASL_Sufkind_var},
    {"priority", 0, ASL_Sufkind_var},
    {"twice", 0, ASL_Sufkind_var | ASL_Sufkind_real | ASL_Sufkind_outonly},
    {"side", "0\tslack\tnot at a bound\n1\ttight\tat a bound", ASL_Sufkind_con | ASL_Sufkind_outonly},
};

static double *reals(int n) { return calloc(n + 1, sizeof(double)); }
static int *integers(int n) { return calloc(n + 1, sizeof(int)); }

static void print(const double *values, int n) {
    for (int k = 0; values && k < n; k++) printf(" %.17g", values[k]);
    printf("\n");
}

static FILE *open_problem(int reader, char *stub) {
    asl = ASL_alloc(reader);
    FILE *file = jac0dim(stub, strlen(stub));
    want_xpi0 = 3;
    return file;
}

static int evaluate(char *stub) {
    pfgh_read(open_problem(ASL_read_pfgh, stub), ASL_findgroups);
    double *x = X0 ? X0 : reals(n_var), *ones = reals(n_con + n_obj), *hessian = reals(n_var * n_var);
    for (int i = 0; i < n_con + n_obj; i++) {
        double *line = reals(n_var + 1);
        fint undefined = 0;
        line[0] = i < n_con ? conival(i, x, &undefined) : objval(i - n_con, x, &undefined);
        if (!undefined && i < n_con) congrd(i, x, line + 1, &undefined);
        if (!undefined && i >= n_con) objgrd(i - n_con, x, line + 1, &undefined);
        if (undefined) return 3;
        print(line, n_var + 1);
        ones[i] = 1;
    }
    fullhes(hessian, n_var, -1, n_obj ? ones : NULL, n_con ? ones : NULL);
    print(hessian, n_var * n_var);
    return 0;
}

static int bound_type(const double *bounds) {
    int below = bounds[0] > negInfinity, above = bounds[1] < Infinity;
    return bounds[0] == bounds[1] ? GLP_FX : below && above ? GLP_DB : below ? GLP_LO : above ? GLP_UP : GLP_FR;
}

static int solve(char **argv) {
    asl = ASL_alloc(ASL_read_f);
    char *stub = getstops(argv, &info);
    FILE *file = jac0dim(stub, strlen(stub));
    suf_declare(suffixes, sizeof suffixes / sizeof *suffixes);
    f_read(file, 0);

    glp_term_out(GLP_OFF);
    glp_prob *lp = glp_create_prob();
    glp_add_cols(lp, n_var);
    glp_add_rows(lp, n_con);
    glp_set_obj_dir(lp, objtype[0] ? GLP_MAX : GLP_MIN);
    for (ograd *term = Ograd[0]; term; term = term->next) glp_set_obj_coef(lp, term->varno + 1, term->coef);
    for (int j = 0; j < n_var; j++) glp_set_col_bnds(lp, j + 1, bound_type(LUv + 2 * j), LUv[2 * j], LUv[2 * j + 1]);
    for (int i = 0; i < n_con; i++) {
        int size = 0, *columns = integers(n_var);
        double *coefficients = reals(n_var);
        for (cgrad *term = Cgrad[i]; term; term = term->next) size++, columns[size] = term->varno + 1, coefficients[size] = term->coef;
        glp_set_mat_row(lp, i + 1, size, columns, coefficients);
        glp_set_row_bnds(lp, i + 1, bound_type(LUrhs + 2 * i), LUrhs[2 * i], LUrhs[2 * i + 1]);
    }
    glp_simplex(lp, NULL);

    double *x = reals(n_var), *y = reals(n_con), *twice = reals(n_var);
    int *statuses = integers(n_var), *sides = integers(n_con), *priorities = suf_get("priority", ASL_Sufkind_var)->u.i;
    for (int j = 0; j < n_var; j++) {
        int status = glp_get_col_stat(lp, j + 1);
        x[j] = glp_get_col_prim(lp, j + 1);
        statuses[j] = status == GLP_BS ? 1 : status == GLP_NU ? 4 : 3;
        twice[j] = priorities ? 2 * priorities[j] : 0;
    }
    for (int i = 0; i < n_con; i++) y[i] = glp_get_row_dual(lp, i + 1), sides[i] = glp_get_row_stat(lp, i + 1) != GLP_BS;
    suf_iput("sstatus", ASL_Sufkind_var, statuses);
    suf_rput("twice", ASL_Sufkind_var, twice);
    suf_iput("side", ASL_Sufkind_con, sides);
    solve_result_num = code ? code : glp_get_status(lp) == GLP_OPT ? 0 : glp_get_status(lp) == GLP_UNBND ? 300 : 200;
    write_sol("aslpeer: done\n\nby GLPK", x, y, &info);
    return 0;
}

static int solution(char *stub) {
    double *x, *y;
    fg_read(open_problem(ASL_read_fg, stub), 0);
    char *message = read_soln(&x, &y);
    if (!message) return 1;
    printf("%s", message);
    print(x, n_var);
    print(y, n_con);
    return 0;
}

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    if (!strcmp(argv[2], "evaluate")) return evaluate(argv[1]);
    if (!strcmp(argv[2], "solution")) return solution(argv[1]);
    if (argc > 3 && !strcmp(argv[2], "binary")) {
        fg_wread(open_problem(ASL_read_fg, argv[1]), ASL_keep_all_suffixes);
        return fg_write(argv[3], NULL, ASL_write_binary);
    }
    return solve(argv);
}
