using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Gives the <c>derive</c> lines their meanings. Each may use those above it.</summary>
internal sealed class DeriveCompiler(Statements statements, SymbolTable symbols, Resolver resolver)
{
    // Until a quantity is finished, its readings are numbered after the model's states.
    private readonly List<Reading> readings = [];
    private readonly Dictionary<string, (Expr Value, int Line)> earlier = [];

    public List<DerivedQuantity> Compile() => statements.Derived.ConvertAll(Compile);

    private DerivedQuantity Compile(Definition line)
    {
        RequireFreeName(line);
        var value = resolver.Resolve(line.Value, (name, arguments) => Meaning(name, arguments, line.Line));
        var nodes = Expr.InOrder(value);
        if (nodes.Find(node => node.Op == Op.Time || (node.Op == Op.State && node.Index < symbols.States.Count)) is { } moving)
        {
            var state = symbols.States.GetAt(moving.Op == Op.State ? moving.Index : 0).Key;
            throw statements.Error(
                line.Line,
                $"{Quote(line.Name)} changes in time, and a derived quantity is one number.",
                $"Take it at a time, as in {Quote($"{state}(10)")}, or write \"observe\" for a curve."
            );
        }

        earlier[line.Name] = (value, line.Line);
        var used = nodes
            .Where(node => node.Op == Op.State)
            .Select(node => node.Index - symbols.States.Count)
            .Distinct()
            .OrderBy(k => readings[k].Time)
            .ToList();
        return new(
            line.Name,
            value.Rewrite(node => node.Op == Op.State ? Expr.State(used.IndexOf(node.Index - symbols.States.Count)) : null),
            used.ConvertAll(k => readings[k]),
            line.Line
        );
    }

    private void RequireFreeName(Definition line)
    {
        // `derive R0` alone reports a shorthand.
        var isShorthand = line.Value.Terms is [{ Arguments: 0 } only] && only.Name == line.Name;
        var role =
            earlier.TryGetValue(line.Name, out var other) ? $"derived on line {other.Line}"
            : symbols.Parameters.ContainsKey(line.Name) ? "a parameter"
            : line.Name is "t" or "pi" ? "reserved"
            : isShorthand ? null
            : symbols.RoleOf(Primes.Stem(line.Name));
        if (role is not null)
        {
            throw statements.Error(
                line.Line,
                $"{Quote(line.Name)} is already {role}.",
                "Choose another name. To use a quantity in the equations too, define it like \"R0 = beta/gamma\" and add \"derive R0\"."
            );
        }
    }

    /// <summary>Null where a name means what it does in an equation.</summary>
    private Expr? Meaning(string name, Expr[] arguments, int line)
    {
        // In mu(5) the number is the function's own argument, and no time.
        if (arguments.Length > 0 && statements.Functions.Exists(function => function.Name == name))
        {
            return null;
        }

        var observable = symbols.States.ContainsKey(name) ? null : statements.Observables.Find(each => each.Name == name);
        var isDeclared = symbols.RoleOf(Primes.Stem(name)) is not null || observable is not null;
        if (arguments is [var time] && isDeclared && time.Op != Op.Time)
        {
            if (!time.IsConstant)
            {
                throw statements.Error(
                    line,
                    $"{Quote(name)} is taken at a time that is not a known number.",
                    $"Write it like {Quote($"{name}(10)")}; for a product write {Quote($"{name}*(…)")}."
                );
            }

            readings.Add(new(Known(observable?.Value ?? Formula.Of(name, line), name, line), time.Value));
            return Expr.State(symbols.States.Count + readings.Count - 1);
        }

        return arguments.Length > 0 ? null
            : earlier.TryGetValue(name, out var derived) ? derived.Value
            : Known(Formula.Of(name, line), name, line);
    }

    private Expr Known(Formula formula, string name, int line)
    {
        var value = resolver.Resolve(formula);
        return Expr.InOrder(value).Exists(node => node is { Op: Op.Parameter, Index: < 0 })
            ? throw statements.Error(
                line,
                $"{Quote(name)} {(symbols.RoleOf(name) is null ? "is not in" : "uses a name that is not in")} the equations, so the fit gives it no value.",
                $"{Suggest(name, symbols.Parameters.Keys)}Use parameters, constants, quantities derived above, and states at a time."
            )
            : value;
    }
}
