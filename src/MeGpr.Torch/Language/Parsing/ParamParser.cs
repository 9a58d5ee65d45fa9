using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Language;

/// <summary>Reads what follows <c>param</c>: groups of names, each with its clauses.</summary>
internal static class ParamParser
{
    private const string Form =
        "The clauses are \"> 0\", \"< 1\", \"in [0, 1]\", \"start 0.3\", a prior such as \"~ normal(mean, sd)\" and \"per experiment\".";
    private const string RangeForm = "Write a range like \"in [0, 1]\".";
    private const string PriorForm = "Write a prior like \"~ normal(mean, sd)\" or \"~ gamma(shape, rate)\".";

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

    public static Clause[] ReadClause(TokenReader reader)
    {
        if (reader.Accept(">", ">=", "<", "<="))
        {
            return [new(reader.Previous.Text[0] == '>' ? ClauseKind.Lower : ClauseKind.Upper, FormulaParser.Read(reader))];
        }

        if (reader.Accept("in"))
        {
            var ends = ReadArguments(reader, 2, RangeForm);
            return [new(ClauseKind.Lower, ends[0]), new(ClauseKind.Upper, ends[1])];
        }

        if (reader.Accept("start"))
        {
            reader.Accept("=");
            return [new(ClauseKind.Start, FormulaParser.Read(reader))];
        }

        if (reader.Accept("~"))
        {
            var kind = PriorKind.All[reader.TakeOneOf([.. PriorKind.All.Select(each => each.Name)], PriorForm)];
            var arguments = ReadArguments(reader, kind.Arguments.Length, $"Write it like \"~ {kind.Usage}\".");
            return [new(ClauseKind.Prior, arguments) { Prior = kind, IsLinear = reader.Accept("linear") }];
        }

        if (reader.Accept("as"))
        {
            return [new(ClauseKind.Label) { Label = reader.TakeName("Give the name to report, as in \"param p as pi\".") }];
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

    private static Formula[] ReadArguments(TokenReader reader, int count, string form)
    {
        List<Formula> arguments =
        [
            reader.Accept("[", "(") ? FormulaParser.Read(reader) : throw reader.Expected("an opening bracket", form),
        ];
        while (arguments.Count < count)
        {
            reader.Expect(",", form);
            arguments.Add(FormulaParser.Read(reader));
        }

        return reader.Accept("]", ")") ? [.. arguments] : throw reader.Expected("a closing bracket", form);
    }
}
