using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Decides what each name in a model is: a state, an input, a definition or, failing those, a parameter.</summary>
internal sealed class SymbolTable
{
    private readonly Statements statements;
    private readonly Dictionary<string, (string Role, int Line)> roles = [];

    /// <param name="statements">The model.</param>
    /// <param name="namesInOrder">Every name in the text, which gives the parameters their order.</param>
    public SymbolTable(Statements statements, IEnumerable<string> namesInOrder)
    {
        this.statements = statements;
        statements.Equations.ForEach(AddEquation);
        foreach (var input in statements.Inputs.DistinctBy(input => input.Name))
        {
            Declare(input.Name, "an input", input.Line);
            Inputs.Add(input.Name, Expr.Input(Inputs.Count));
        }

        foreach (var function in statements.Functions.Where(function => !function.IsFixed))
        {
            Declare(function.Name, "an unknown function", function.Line);
            Functions.Add(function.Name, function);
        }

        foreach (var shorthand in statements.Shorthands)
        {
            Declare(shorthand.Name, "defined", shorthand.Line);
            Definitions.Add(shorthand.Name, shorthand);
        }

        // An observable may stand in equations, unless its name means something else there.
        foreach (
            var observable in statements.Observables.Where(observable =>
                IsFree(observable.Name) && !observable.Value.Names.Contains(observable.Name)
            )
        )
        {
            Declare(observable.Name, "an observable", observable.Line);
            Definitions.Add(observable.Name, observable);
        }

        UsedNames = FindUsedNames();
        DerivedFrom = NamesUnder(new(statements.Derived.Select(derived => derived.Value)));
        foreach (
            var name in namesInOrder
                .Distinct()
                .Where(name => UsedNames.Contains(name) && (IsFree(name) || Functions.ContainsKey(name)))
        )
        {
            Parameters.Add(name, Expr.Parameter(Parameters.Count));
        }
    }

    public OrderedDictionary<string, Expr> States { get; } = [];

    public OrderedDictionary<string, Expr> Inputs { get; } = [];

    public OrderedDictionary<string, Expr> Parameters { get; } = [];

    /// <summary>The unknown functions. The level of each is a parameter.</summary>
    public Dictionary<string, UnknownLine> Functions { get; } = [];

    /// <summary>Shorthands, observables, and the highest derivative of each equation.</summary>
    public OrderedDictionary<string, Definition> Definitions { get; } = [];

    /// <summary>The names on which the fit depends, directly or through shorthands.</summary>
    public HashSet<string> UsedNames { get; }

    /// <summary>The same for the derived quantities, which make no name a parameter.</summary>
    public HashSet<string> DerivedFrom { get; }

    /// <summary><c>π</c> is the constant unless the model gives it another meaning.</summary>
    public bool IsPi(string name) =>
        name == "pi" || (name == "π" && !roles.ContainsKey(name) && !statements.Params.Exists(param => param.Name == name));

    /// <summary>Such as "a state on line 2", or null for a name that nothing declares.</summary>
    public string? RoleOf(string name) => roles.TryGetValue(name, out var known) ? $"{known.Role} on line {known.Line}" : null;

    private bool IsFree(string name) => name != "t" && !IsPi(name) && Primes.Order(name) == 0 && !roles.ContainsKey(name);

    private void AddEquation(Definition equation)
    {
        var stem = Primes.Stem(equation.Name);
        if (States.ContainsKey(stem))
        {
            throw statements.Error(
                equation.Line,
                $"{Quote(stem)} already has an equation on line {roles[stem].Line}.",
                "Keep one equation for each state."
            );
        }

        Declare(stem, "a state", equation.Line);
        for (var order = 0; order < Primes.Order(equation.Name); order++)
        {
            States.Add(Primes.Add(stem, order), Expr.State(States.Count));
        }

        Definitions.Add(equation.Name, equation);
        if (States.Count > InputLimits.States)
        {
            throw statements.Error(
                equation.Line,
                $"The model has more than {InputLimits.States} states, which is the limit.",
                "Reduce the model."
            );
        }
    }

    private void Declare(string name, string role, int line)
    {
        if (name is "t" or "pi")
        {
            throw statements.Error(
                line,
                $"{Quote(name)} is reserved for {(name == "t" ? "time" : "the constant 3.14159…")}.",
                "Choose another name, or remove the line."
            );
        }

        if (Primes.Order(name) > 0)
        {
            throw statements.Error(line, $"A derivative cannot be {role}.", "Choose a name without a prime.");
        }

        if (!roles.TryAdd(name, (role, line)))
        {
            throw statements.Error(
                line,
                $"{Quote(name)} is already {RoleOf(name)}.",
                States.ContainsKey(name) && role == "defined"
                    ? $"For its initial value write {Quote($"{name}(0) = …")}; otherwise choose another name."
                    : "Remove one of the two, or rename it."
            );
        }
    }

    private HashSet<string> FindUsedNames()
    {
        var pending = new Stack<Formula>([
            .. statements.Equations.Concat(statements.Observables).Select(definition => definition.Value),
            .. statements.KnownValues.Select(known => known.Value),
            .. statements.Jumps.Concat(statements.Events.SelectMany(each => each.Changes)).Select(jump => jump.Value),
            .. statements
                .Jumps.SelectMany(jump => jump.Times)
                .SelectMany(range => new[] { range.First, range.Last, range.Step })
                .OfType<Formula>(),
            .. statements.Events.Select(each => each.Condition),
            .. statements
                .Settlings.SelectMany(each =>
                    each.Changes.Select(jump => jump.Value).Concat(each.Held.Select(held => held.Value)).Append(each.Condition)
                )
                .OfType<Formula>(),
            .. statements.Noise.SelectMany(noise => noise.Arguments),
        ]);
        return NamesUnder(pending);
    }

    private HashSet<string> NamesUnder(Stack<Formula> pending)
    {
        var used = new HashSet<string>();
        while (pending.TryPop(out var formula))
        {
            foreach (var term in formula.Terms)
            {
                if (term.Name is not null && !used.Contains(term.Name) && Functions.TryGetValue(term.Name, out var function))
                {
                    pending.Push(Formula.Of(function.Argument, function.Line));
                }

                if (
                    term.Name is { } name
                    && (term.Arguments == 0 || roles.ContainsKey(name))
                    && used.Add(name)
                    && Definitions.TryGetValue(name, out var definition)
                )
                {
                    pending.Push(definition.Value);
                }
            }
        }

        return used;
    }
}
