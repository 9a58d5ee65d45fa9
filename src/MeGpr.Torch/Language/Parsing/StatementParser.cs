using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Language;

/// <summary>Reads one statement and files it under its kind.</summary>
internal sealed class StatementParser(List<Token> tokens, Statements statements, string? file)
{
    private const string JumpForm = "Write a jump like \"at 12, 24: gut += 100\" or \"at 0 to 72 every 12: gut += 100\".";
    private const string NoiseForm =
        "Write it like \"noise x, y ~ normal\", \"noise x ~ normal(0.2)\" or \"noise x ~ lognormal\".";
    private static readonly string[] Keywords = ["param", "observe", "noise", "input", "at", "derive", "unknown"];

    private readonly TokenReader reader = new(tokens, file);
    private readonly int line = tokens[0].Line;

    /// <summary>Keywords are not reserved: <c>input = 3</c> and <c>noise(0) = 1</c> use them as names.</summary>
    public static bool StartsWithKeyword(List<Token> tokens) =>
        Reactions.IsReaction(tokens) ? false
        : tokens[0].Is("settle") ? tokens is [_] or [_, { Text: "if" or "with" or ":" }, ..]
        : tokens[0].Is("when") ? tokens.Exists(token => token.Is(":")) || tokens is [_, { Kind: not TokenKind.Symbol }, ..]
        : tokens[0].Is("at") ? tokens.Exists(token => token.Is(":")) || tokens is [_, { Kind: not TokenKind.Symbol }, ..]
        : tokens[0].Is(Keywords) && (tokens is [_, { IsName: true }, ..] || !tokens.Exists(token => token.Is("=")));

    public void Read()
    {
        Action read =
            Reactions.IsReaction(tokens) ? () => Reactions.Read(reader, statements)
            : !StartsWithKeyword(tokens) ? Equality
            : reader.Take().Text switch
            {
                "param" => () => statements.Params.AddRange(ParamParser.Read(reader)),
                "observe" => () => Definitions(statements.Observables, "Write it like \"observe cases = rho*I\"."),
                "derive" => () => Definitions(statements.Derived, "Write it like \"derive R0 = beta/gamma\"."),
                "unknown" => () => UnknownParser.Read(reader, statements),
                "noise" => Noise,
                "input" => Input,
                "when" => When,
                "settle" => Settle,
                _ => Jump,
            };
        read();
        if (!reader.AtEnd)
        {
            throw FormulaParser.Surplus(reader);
        }
    }

    private void Equality()
    {
        RequireEquality();
        var left = FormulaParser.Read(reader);
        var right = reader.Accept("=") ? FormulaParser.Read(reader) : throw FormulaParser.Surplus(reader);
        switch (left.Terms)
        {
            case [{ Name: not null, Arguments: 0 }] or [{ Name: "t", Arguments: 0 }, { Name: not null, Arguments: 1 }]:
                var name = left.Terms[^1].Name!;
                (Primes.Order(name) > 0 ? statements.Equations : statements.Shorthands).Add(new(name, right, line));
                break;
            case [.., { Name: { } state, Arguments: 1 }] when !left.Names.SkipLast(1).Any(inner => Primes.Order(inner) > 0):
                statements.KnownValues.Add(new(state, left with { Terms = [.. left.Terms.SkipLast(1)] }, right, line));
                break;
            default:
                statements.Equations.Add(new(HighestDerivative(left), left.Combine(Op.Subtract, right), line, Implicit: true));
                break;
        }
    }

    private void RequireEquality()
    {
        if (tokens is [{ IsName: true } first, { IsName: true }, ..] && Spelling.Nearest(first.Text, Keywords) is { } keyword)
        {
            throw reader.Error($"{first} does not start a statement.", $"Did you mean \"{keyword}\"?");
        }

        if (!tokens.Exists(token => token.Is("=")))
        {
            throw reader.Error(
                "This line is not a statement of a model.",
                tokens switch
                {
                    [{ IsName: true }, { Text: "<" }, { Text: "-" }, ..] => "Define a name with \"=\".",
                    _ when tokens.Exists(token => token.Is("+=", "-=", "*=")) => JumpForm,
                    _ when tokens.Exists(token => token.Is("<", ">", "<=", ">=", "in", "~")) =>
                        "Bounds and priors follow \"param\", as in \"param k > 0\".",
                    _ =>
                        "Write an equation such as \"x' = -k*x\", or start with param, observe, noise, input, at, derive or unknown; put # before a comment. If this is a table, give the model first.",
                }
            );
        }
    }

    private string HighestDerivative(Formula left)
    {
        var highest = left.Names.Distinct().GroupBy(Primes.Order).MaxBy(group => group.Key);
        return highest is { Key: > 0 } && highest.Count() == 1
            ? highest.First()
            : throw statements.Error(
                line,
                "The left of \"=\" must be a name, a value such as x(0), or hold one highest derivative.",
                "Rearrange it like \"x' = -k*x\"."
            );
    }

    private void Definitions(List<Definition> kind, string form)
    {
        do
        {
            var name = reader.TakeName(form);
            var value =
                reader.Accept("=") ? FormulaParser.Read(reader)
                : reader.AtEnd || reader.Current.Is(",") ? Formula.Of(name, line)
                : throw reader.Expected("\"=\"", form);
            kind.Add(new(name, value, line));
        } while (reader.Peek(1).IsName && reader.Accept(","));
    }

    private void Input()
    {
        const string form = "Separate the columns with commas, as in \"input rain, Dose\".";
        statements.Inputs.AddRange(reader.TakeNames(form).Select(name => new InputLine(name, line)));
        if (!reader.AtEnd)
        {
            throw reader.Expected("\",\"", form);
        }
    }

    private void Noise()
    {
        var names = reader.TakeNames(NoiseForm);
        reader.Expect("~", NoiseForm);
        var family = NoiseFamily.All[reader.TakeOneOf([.. NoiseFamily.All.Select(each => each.Name)], NoiseForm)];
        List<Formula> arguments = [];
        if (reader.Accept("("))
        {
            do
            {
                arguments.Add(FormulaParser.Read(reader));
            } while (family.HasShape && arguments.Count == 1 && reader.Accept(","));

            reader.Expect(")", $"Noise takes one argument, its {family.ArgumentName ?? "sd"}, as in \"normal(0.2)\".");
        }

        statements.Noise.Add(new(names, family, arguments, line));
    }

    private void Jump()
    {
        if (reader.Peek(1).Is("=") && reader.Accept("t"))
        {
            reader.Take();
        }

        List<TimeRange> times = [];
        do
        {
            times.Add(Range());
        } while (reader.Accept(","));

        statements.Jumps.AddRange(Changes(times, JumpForm));
    }

    private void When()
    {
        const string form = "Write an event like \"when h < 0: h' = -e*h'\".";
        var condition = FormulaParser.ReadCondition(reader);
        statements.Events.Add(new(condition, Changes([], form), line));
    }

    private void Settle()
    {
        const string form = "Write it like \"settle with insulin = 0\" or \"settle if treated == 1 with drug = 0: gut = 100\".";
        var (condition, held) = (reader.Accept("if") ? FormulaParser.ReadCondition(reader) : null, new List<Definition>());
        if (reader.Accept("with"))
        {
            Definitions(held, form);
        }

        statements.Settlings.Add(new(condition, held, reader.AtEnd ? [] : Changes([], form), line));
    }

    private List<JumpLine> Changes(List<TimeRange> times, string form)
    {
        reader.Expect(":", form);
        List<JumpLine> changes = [];
        do
        {
            var name = reader.AtEnd ? throw reader.Error("The line sets no state.", form) : reader.TakeName(form);
            Op? op =
                reader.Accept("=") ? null
                : reader.Accept("+=") ? Op.Add
                : reader.Accept("-=") ? Op.Subtract
                : reader.Accept("*=") ? Op.Multiply
                : throw reader.Expected("\"+=\" or \"=\"", form);
            changes.Add(new(times, name, op, FormulaParser.Read(reader), line));
        } while (reader.Peek(1).IsName && reader.Accept(","));

        return changes;
    }

    private TimeRange Range()
    {
        var first = FormulaParser.Read(reader);
        if (!reader.Accept("to"))
        {
            return new(first);
        }

        var last = FormulaParser.Read(reader);
        reader.Expect("every", JumpForm);
        return new(first, last, FormulaParser.Read(reader));
    }
}
