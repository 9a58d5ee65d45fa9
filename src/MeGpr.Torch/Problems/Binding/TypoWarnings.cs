using System.Runtime.CompilerServices;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>
/// Every unknown name becomes a parameter, so a slip of the finger still fits. This finds the parameters that look
/// like one. A parameter on a <c>param</c> line is taken as meant.
/// </summary>
internal static class TypoWarnings
{
    private const int ShortestWord = 4;
    private const string Code = "possible-typo";

    // Trials bind one model to thousands of tables.
    private static readonly ConditionalWeakTable<Model, FitWarning[]> Found = [];

    public static IEnumerable<FitWarning> Find(Model model) =>
        Found.GetValue(model, _ => [.. NothingToEstimate(model), .. Parameters(model), .. UnusedInitialValues(model)]);

    /// <summary>In most other tools, <c>k = 0.1</c> is a starting guess.</summary>
    private static IEnumerable<FitWarning> NothingToEstimate(Model model)
    {
        if (model.Parameters.Count > 0)
        {
            yield break;
        }

        var constants = model.Shorthands.Where(shorthand => shorthand is { IsUsed: true, Value: not null }).ToList();
        yield return new(
            "no-parameters",
            "The model has no parameter left to estimate. "
                + (
                    constants is [var first, ..]
                        ? $"A line with \"=\" fixes a value, as for {List(constants.Select(constant => constant.Name))}. If it is a guess, write {Quote(FormattableString.Invariant($"param {first.Name} start {first.Value}"))} instead."
                        : "To estimate a number, put a name in its place; a guess is written like \"param k start 0.1\"."
                )
        );
    }

    /// <summary><c>x0 = 10</c> is how many other tools take an initial value. Here it is a constant that nothing reads.</summary>
    private static IEnumerable<FitWarning> UnusedInitialValues(Model model) =>
        from shorthand in model.Shorthands
        where !shorthand.IsUsed
        from state in model.States.Index()
        where
            WithoutUnderscores(Fold(shorthand.Name)) == WithoutUnderscores(Fold(state.Item.Name)) + "0"
            && model.KnownValues.All(known => known.State != state.Index)
        select new FitWarning(
            Code,
            $"Nothing uses {Quote(shorthand.Name)} on line {shorthand.Line} of the model, and the initial value of {Quote(state.Item.Name)} is being estimated. "
                + $"To fix that value, add {Quote($"{state.Item.Name}(0) = {shorthand.Name}")}."
        );

    private static IEnumerable<FitWarning> Parameters(Model model)
    {
        if (model.Parameters.All(parameter => parameter.IsDeclared))
        {
            yield break;
        }

        var nodes = Expr.InOrder([
            .. model.States.Select(state => state.Rate),
            .. model.Observables.Select(observable => observable.Value),
        ]);
        var (split, terms) = (new SplitNames(model), new MisplacedNames(model, nodes));
        foreach (var (index, parameter) in model.Parameters.Index().Where(entry => !entry.Item.IsDeclared))
        {
            var users = nodes.FindAll(node => Is(node.Left, index) || Is(node.Right, index));
            if (
                (
                    Misused(parameter.Name, users, index)
                    ?? split.Meant(parameter.Name)
                    ?? LostBrackets(model, parameter.Name, users, nodes)
                    ?? Misspelt(model, index)
                    ?? RunTogether(model, parameter.Name, users)
                    ?? terms.Meant(index)
                ) is
                { } meant
            )
            {
                yield return new(
                    Code,
                    $"{Quote(parameter.Name)} on line {parameter.Line} of the model is being estimated as a parameter. Did you mean {meant}? If it is a parameter, add {Quote($"param {parameter.Name}")}."
                );
            }
        }
    }

    private static bool Is(Expr? node, int parameter) => node?.Op == Op.Parameter && node.Index == parameter;

    private static string? Misused(string name, List<Expr> users, int index) =>
        name switch
        {
            "e"
                when users.Count > 0
                    && users.TrueForAll(user => user.Op == Op.Power && Is(user.Left, index) && !user.Right!.IsConstant) =>
                "exp(…)",
            _ when name.ToUpperInvariant() is "TIME" or "TIMES" or "ZEIT" or "TEMPS" or "TIEMPO" or "TEMPO" or "TIJD" => "\"t\"",
            "PI" or "Pi" when users.Exists(user => user.Op == Op.Multiply && user.Left!.Is(2)) => "\"pi\"",
            _ => null,
        };

    /// <summary><c>ln2</c> and <c>sinx</c>, or the <c>kt</c> of <c>exp(-kt)</c>.</summary>
    private static string? LostBrackets(Model model, string name, List<Expr> users, List<Expr> nodes)
    {
        var call = Functions
            .Names.Where(function =>
                function is not ("min" or "max" or "pow" or "abs")
                && name.StartsWith(function, StringComparison.OrdinalIgnoreCase)
            )
            .Select(function => (Function: function, Argument: name[function.Length..].TrimStart('_')))
            .FirstOrDefault(call =>
                (call.Function, call.Argument) is ("ln" or "log" or "sqrt", "2" or "10") or ("sqrt", "3") or ("sin" or "exp", "t")
                || (call.Function is not "tan" && model.StateNames.Contains(call.Argument))
            );
        if (call.Function is not null)
        {
            return Quote($"{call.Function}({call.Argument})");
        }

        static bool IsWholeArgument(Expr user) => user.Op is Op.Exp or Op.Sin or Op.Cos;
        return
            name is [_, .., 't'] and not [.., '_', _]
            && users.Count > 0
            && users.TrueForAll(user =>
                IsWholeArgument(user)
                || (user.Op == Op.Negate && nodes.Exists(outer => IsWholeArgument(outer) && outer.Left == user))
            )
            ? Quote($"{name[..^1]}*t")
            : null;
    }

    private static string? Misspelt(Model model, int index)
    {
        var name = model.Parameters[index].Name;

        // Letter case alone tells `k` from `K` and `r` from `R` in many models, so short names count only beside an unused constant.
        var unused = model.Shorthands.Where(shorthand => !shorthand.IsUsed).Select(shorthand => shorthand.Name);
        IEnumerable<string> others =
        [
            .. model.StateNames,
            .. model.Inputs,
            .. model.Shorthands.Select(shorthand => shorthand.Name),
            .. model.Parameters.Where((other, i) => i < index || other.IsDeclared).Select(other => other.Name),
        ];
        var meant = unused.FirstOrDefault(other => SameIgnoringCase(WithoutUnderscores(other), WithoutUnderscores(name)))
            ?? others.FirstOrDefault(other => LooksLike(name, other));
        return meant is null ? null : Quote(meant);
    }

    private static string WithoutUnderscores(string name) => name.Replace("_", "", StringComparison.Ordinal);

    private static bool LooksLike(string name, string other)
    {
        var (a, b) = (WithoutUnderscores(name), WithoutUnderscores(other));
        if (a == b)
        {
            return true;
        }

        if (Math.Max(a.Length, b.Length) < ShortestWord)
        {
            return false;
        }

        // `Vmax` and `vmax` are one name, but `kdegA` and `kdega` may follow two states, and `Lambda` is not `lambda`.
        return SameIgnoringCase(a, b)
            ? char.IsUpper(a[^1]) == char.IsUpper(b[^1])
                && a.ToUpperInvariant() is not ("LAMBDA" or "GAMMA" or "DELTA" or "OMEGA" or "THETA" or "SIGMA")
            : OneEditApart(a, b) && IsSlip(name, other);
    }

    /// <summary>Families of names differ in a digit, a capital or a first or last letter: k12, betaA, Vmax and Kmax, prey0.</summary>
    private static bool IsSlip(string a, string b)
    {
        var at = a.AsSpan().CommonPrefixLength(b);
        var (longer, shorter) = a.Length >= b.Length ? (a, b) : (b, a);
        var word =
            longer.Skip(at).TakeWhile(char.IsAsciiLetterLower).Count()
            + longer.Take(at).Reverse().TakeWhile(char.IsAsciiLetterLower).Count();
        var isSwap = a.Length == b.Length && at + 1 < a.Length && a[at + 1] != b[at + 1];
        var isDoubled = a.Length != b.Length && at > 0 && longer[at] == longer[at - 1];
        var isInside = at > 0 && at + 1 < longer.Length && char.IsAsciiLetterLower(longer[at + 1]) && longer[at - 1] != '_';
        return char.IsAsciiLetterLower(longer[at])
            && (at == shorter.Length || a.Length != b.Length || char.IsAsciiLetterLower(shorter[at]))
            && word >= ShortestWord
            && (isSwap || isDoubled || (isInside && (a.Length != b.Length || (word > ShortestWord && at > 1))));
    }

    /// <summary><c>βSI</c> or <c>kx</c> standing alone as a term, where the product's signs were lost.</summary>
    private static string? RunTogether(Model model, string name, List<Expr> users)
    {
        List<string> factors = [];
        var rest = name;
        while (
            model.StateNames.Where(state => rest.EndsWith(state, StringComparison.Ordinal)).MaxBy(state => state.Length)
                is { } state
        )
        {
            factors.Insert(0, state);
            rest = rest[..^state.Length];
        }

        // A source term is often named after its own state, as in `P' = sP - d*P`; a loss or a product is not.
        var isLoss = users.Exists(user => user.Op == Op.Negate || (user.Op == Op.Subtract && user.Right!.Op == Op.Parameter));
        var standsAlone = users.TrueForAll(user => user.Op is Op.Add or Op.Subtract or Op.Negate);
        var inRate = standsAlone && isLoss && model.States.Any(state => IsTerm(state.Rate, model, name));
        return factors.Count > 0 && !rest.EndsWith('_') && (rest.Length == 0 || inRate)
            ? Quote(string.Join('*', rest.Length == 0 ? factors : factors.Prepend(rest)))
            : null;
    }

    private static bool IsTerm(Expr rate, Model model, string name)
    {
        var seen = new HashSet<Expr>();
        var pending = new Stack<Expr>([rate]);
        while (pending.TryPop(out var node))
        {
            if (node.Op is Op.Add or Op.Subtract or Op.Negate && seen.Add(node))
            {
                pending.Push(node.Left!);
                pending.Push(node.Right ?? node.Left!);
            }
            else if (node.Op == Op.Parameter && model.Parameters[node.Index].Name == name)
            {
                return true;
            }
        }

        return false;
    }
}
