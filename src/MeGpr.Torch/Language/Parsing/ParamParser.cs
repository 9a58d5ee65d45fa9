namespace MeGpr.Torch.Language;

/// <summary>Reads what follows <c>param</c>: groups of names, each with its clauses.</summary>
internal static class ParamParser
{
    private const string Form =
        "The clauses are \"> 0\", \"< 1\", \"in [0, 1]\", \"start 0.3\", \"~ normal(mean, sd)\", \"~ lognormal(meanlog, sdlog)\" and \"per experiment\".";
    private const string RangeForm = "Write a range like \"in [0, 1]\".";
    private const string PriorForm =
        "Write a prior like \"~ normal(mean, sd)\" or \"~ lognormal(meanlog, sdlog)\", and a uniform one as \"in [lo, hi]\".";

    public static List<ParamLine> Read(TokenReader reader)
    {
        var declared = new List<ParamLine>();
        do
        {
            var line = reader.Current.Line;
            var names = reader.TakeNames("Name the parameters first, as in \"param a, b > 0\".");
            var clauses = new List<Clause>();
            while (!reader.AtEnd && !StartsNextGroup(reader))
            {
                reader.Accept(",");
                clauses.AddRange(ReadClause(reader));
            }

            declared.AddRange(names.Select(name => new ParamLine(name, clauses, line)));
        } while (reader.Accept(","));

        return declared;
    }

    private static bool StartsNextGroup(TokenReader reader) =>
        reader.Current.Is(",") && reader.Peek(1).IsName && !reader.Peek(1).Is("in", "start", "per");

    private static Clause[] ReadClause(TokenReader reader)
    {
        if (reader.Accept(">", ">=", "<", "<="))
        {
            return [new(reader.Previous.Text[0] == '>' ? ClauseKind.Lower : ClauseKind.Upper, FormulaParser.Read(reader))];
        }

        if (reader.Accept("in"))
        {
            var ends = ReadPair(reader, RangeForm);
            return [new(ClauseKind.Lower, ends[0]), new(ClauseKind.Upper, ends[1])];
        }

        if (reader.Accept("start"))
        {
            reader.Accept("=");
            return [new(ClauseKind.Start, FormulaParser.Read(reader))];
        }

        if (reader.Accept("~"))
        {
            return
            [
                new(
                    reader.TakeOneOf(["normal", "lognormal"], PriorForm) == 1 ? ClauseKind.LogNormal : ClauseKind.Normal,
                    ReadPair(reader, PriorForm)
                ),
            ];
        }

        if (reader.Accept("per"))
        {
            reader.Expect("experiment", Form);
            return [new(ClauseKind.PerExperiment)];
        }

        throw reader.Current.Is("=")
            ? reader.Error(
                "A \"param\" line cannot set a value.",
                "Write \"k = 0.3\" without \"param\" to fix it, or \"param k start 0.3\" to start the search there."
            )
            : reader.Expected("a clause", $"Separate names with commas. {Form}");
    }

    private static Formula[] ReadPair(TokenReader reader, string form)
    {
        var first = reader.Accept("[", "(") ? FormulaParser.Read(reader) : throw reader.Expected("an opening bracket", form);
        reader.Expect(",", form);
        var second = FormulaParser.Read(reader);
        return reader.Accept("]", ")") ? [first, second] : throw reader.Expected("a closing bracket", form);
    }
}
