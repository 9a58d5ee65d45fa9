using MeGpr.Torch.Common;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Language;

/// <summary><c>unknown name(argument)</c>. Its bounds, start and prior are filed as those of a parameter, its level.</summary>
internal sealed record UnknownLine(string Name, string Argument, Kernel Kernel, int Line)
{
    /// <summary>Whether it has been given a value, and is a constant like any other.</summary>
    public bool IsFixed { get; init; }
}

/// <summary>Reads what follows <c>unknown</c>: groups of functions, each with its clauses.</summary>
internal static class UnknownParser
{
    private const string Form =
        "Write it like \"unknown beta(t) > 0\" or \"unknown mu(S) kernel se\". For an unknown number, use \"param\".";

    public static void Read(TokenReader reader, Statements statements)
    {
        do
        {
            var line = reader.Current.Line;
            List<(string Name, string Argument)> group = [];
            do
            {
                group.Add(Head(reader));
            } while (StartsFunction(reader) && reader.Accept(","));

            var (clauses, kernel) = (new List<Clause>(), (Kernel?)null);
            while (!reader.AtEnd && !StartsFunction(reader))
            {
                reader.Accept(",");
                if (reader.Accept("kernel") || (NamesKernel(reader) && reader.Accept("~")))
                {
                    kernel = kernel is null
                        ? ReadKernel(reader)
                        : throw reader.Error("The function has two kernels.", "Keep one.");
                }
                else
                {
                    clauses.AddRange(ParamParser.ReadClause(reader));
                }
            }

            statements.Functions.AddRange(
                group.Select(each => new UnknownLine(each.Name, each.Argument, kernel ?? Kernel.Matern52, line))
            );
            statements.Params.AddRange(group.Select(each => new ParamLine(each.Name, clauses, line)));
        } while (reader.Accept(","));
    }

    private static bool StartsFunction(TokenReader reader) =>
        reader.Current.Is(",") && reader.Peek(1).IsName && !reader.Peek(1).Is("in", "start") && reader.Peek(2).Is("(");

    private static bool NamesKernel(TokenReader reader) =>
        Kernel.Names.Contains(reader.Peek(1).Text, StringComparer.OrdinalIgnoreCase);

    private static (string, string) Head(TokenReader reader)
    {
        var name = reader.TakeName(Form);
        reader.Expect("(", Form);
        var argument = reader.TakeName(Form);
        return reader.Accept(")")
            ? (name, argument)
            : throw reader.Error(
                $"The unknown function {Spelling.Quote(name)} takes one name as its argument.",
                "For a formula, name it first, as in \"N = S + I\" and \"unknown f(N)\". For two arguments, multiply or add two functions."
            );
    }

    private static Kernel ReadKernel(TokenReader reader)
    {
        reader.Accept("=");
        string[] names = [.. Kernel.Names.Where(name => Kernel.Named(name) != Kernel.Periodic)];
        return reader.Current.Is(Kernel.Periodic.Name)
            ? throw reader.Error(
                "An unknown function does not support the periodic kernel.",
                "Give it a periodic argument, as in \"hour = mod(t, 24)\" and \"unknown f(hour)\"."
            )
            : Kernel.Named(names[reader.TakeOneOf(names, Form)]);
    }
}
